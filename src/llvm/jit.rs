//! Loads an object file into this process, so what runs is just what `build` would write.

#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_void};
use std::ptr::null_mut;

use inkwell::llvm_sys::core::LLVMCreateMemoryBufferWithMemoryRangeCopy;
use inkwell::llvm_sys::error::{LLVMDisposeErrorMessage, LLVMErrorRef, LLVMGetErrorMessage};
use inkwell::llvm_sys::orc2::lljit::*;

use super::Built;
use super::interface::ENTRY;
use crate::error::Error;
use crate::native::Argument;

type Entry = unsafe extern "C" fn(*const c_void, *mut c_void) -> i32;

/// A loaded program.
pub struct Loaded {
    entry: Entry,
    inputs: usize,
    outputs: usize,
    is_exact: bool,
    _session: Session,
}

struct Session(LLVMOrcLLJITRef);

// SAFETY: after loading, the session is only kept alive and then disposed of, which ORC allows on any thread.
unsafe impl Send for Session {}
// SAFETY: a shared session offers no operation.
unsafe impl Sync for Session {}

impl Drop for Session {
    fn drop(&mut self) {
        // SAFETY: the session is live, and `Loaded` holds the only pointer into its code.
        let _ = check(unsafe { LLVMOrcDisposeLLJIT(self.0) });
    }
}

impl Loaded {
    /// `object` defines [`ENTRY`] for this many inputs and outputs.
    pub(super) fn new(object: &[u8], inputs: usize, outputs: usize, is_exact: bool) -> Built<Loaded> {
        let symbol = CString::new(ENTRY).map_err(Error::system)?;
        let (mut jit, mut address) = (null_mut(), 0);
        // SAFETY: a null builder asks for the defaults.
        check(unsafe { LLVMOrcCreateLLJIT(&mut jit, null_mut()) })?;
        let session = Session(jit);
        // SAFETY: the session is live and takes over the copied buffer; the symbol is a function
        // that we generated with the signature of `Entry`.
        let entry = unsafe {
            let buffer = LLVMCreateMemoryBufferWithMemoryRangeCopy(
                object.as_ptr().cast(),
                object.len(),
                c"program".as_ptr(),
            );
            check(LLVMOrcLLJITAddObjectFile(jit, LLVMOrcLLJITGetMainJITDylib(jit), buffer))?;
            check(LLVMOrcLLJITLookup(jit, &mut address, symbol.as_ptr()))?;
            std::mem::transmute::<usize, Entry>(address as usize)
        };
        Ok(Loaded { entry, inputs, outputs, is_exact, _session: session })
    }

    /// The program's status.
    pub fn call<A: Argument>(&self, inputs: &[A], outputs: &mut [A]) -> i32 {
        assert!(inputs.len() == self.inputs && outputs.len() == self.outputs && A::IS_EXACT == self.is_exact);
        // SAFETY: the entry reads and writes just that many values of that kind.
        unsafe { (self.entry)(inputs.as_ptr().cast(), outputs.as_mut_ptr().cast()) }
    }
}

fn check(error: LLVMErrorRef) -> Built<()> {
    if error.is_null() {
        return Ok(());
    }
    // SAFETY: the error is live; asking for its message consumes it, and the message is freed once.
    let message = unsafe {
        let raw = LLVMGetErrorMessage(error);
        let message = CStr::from_ptr(raw).to_string_lossy().into_owned();
        LLVMDisposeErrorMessage(raw);
        message
    };
    Err(Error::system(format!("could not load the compiled code: {message}")))
}
