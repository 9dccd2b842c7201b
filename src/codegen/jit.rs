//! Loads an object file into this process, so what runs is just what `build` would write.

#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_void};
use std::ptr::null_mut;

use inkwell::llvm_sys::core::LLVMCreateMemoryBufferWithMemoryRangeCopy;
use inkwell::llvm_sys::error::{LLVMDisposeErrorMessage, LLVMErrorRef, LLVMGetErrorMessage};
use inkwell::llvm_sys::orc2::lljit::*;

use super::batch::BATCH_ENTRY;
use super::interface::{DIVIDED_BY_ZERO, ENTRY, FINISHED};
use super::{Built, Exports, Format, Machine, Mpz, emit};
use crate::aggregate::Optimized;
use crate::aggregate::batch::Lockstep;
use crate::base::{ElementType, Error, Int, Timings, Value};
use crate::ir::Halt;

type Entry = unsafe extern "C" fn(*const c_void, *mut c_void) -> u32;
type BatchEntry = unsafe extern "C" fn(usize, *const *mut i64, *mut u8) -> usize;

/// An integer as generated code takes it.
pub trait Argument {
    const IS_EXACT: bool;
    fn from_value(value: &Int) -> Self;
    fn to_value(&self) -> Int;
}

impl Argument for i64 {
    const IS_EXACT: bool = false;

    fn from_value(value: &Int) -> i64 {
        i64::try_from(value).unwrap_or_default()
    }

    fn to_value(&self) -> Int {
        (*self).into()
    }
}

impl Argument for Mpz {
    const IS_EXACT: bool = true;

    fn from_value(value: &Int) -> Mpz {
        Mpz::new(value)
    }

    fn to_value(&self) -> Int {
        self.value()
    }
}

/// A loaded program.
pub struct Loaded {
    entry: Entry,
    /// For each input that is an array, the type of its elements.
    inputs: Vec<Option<ElementType>>,
    outputs: usize,
    is_exact: bool,
    _session: Session,
}

/// A loaded program with its inputs. It borrows the arrays whose addresses it holds.
pub struct Call<'a, A> {
    loaded: &'a Loaded,
    inputs: Vec<A>,
}

/// A loaded program for many rows.
pub struct LoadedBatch {
    entry: BatchEntry,
    /// How many inputs and outputs.
    columns: (usize, usize),
    _session: Session,
}

struct Session(LLVMOrcLLJITRef);

// SAFETY: after loading, the session is only kept alive and then disposed of, which ORC allows on any thread.
unsafe impl Send for Session {}
// SAFETY: a shared session offers no operation.
unsafe impl Sync for Session {}

impl Drop for Session {
    fn drop(&mut self) {
        // SAFETY: the session is live, and its owner holds the only pointer into its code.
        let _ = check(unsafe { LLVMOrcDisposeLLJIT(self.0) });
    }
}

impl Session {
    /// Loads an object, and gives the address of one of its symbols.
    fn load(object: &[u8], symbol: &str) -> Built<(Session, usize)> {
        let symbol = CString::new(symbol).map_err(Error::system)?;
        let (mut jit, mut address) = (null_mut(), 0);
        // SAFETY: a null builder asks for the defaults.
        check(unsafe { LLVMOrcCreateLLJIT(&mut jit, null_mut()) })?;
        let session = Session(jit);
        // SAFETY: the session is live, and takes over the copied buffer.
        unsafe {
            let buffer = LLVMCreateMemoryBufferWithMemoryRangeCopy(
                object.as_ptr().cast(),
                object.len(),
                c"program".as_ptr(),
            );
            check(LLVMOrcLLJITAddObjectFile(jit, LLVMOrcLLJITGetMainJITDylib(jit), buffer))?;
            check(LLVMOrcLLJITLookup(jit, &mut address, symbol.as_ptr()))?;
        }
        Ok((session, address as usize))
    }
}

impl Loaded {
    /// Compiles for `machine`, whose code this processor must be able to run.
    pub fn new(optimized: &Optimized, machine: &Machine, timings: &mut Timings) -> Built<Loaded> {
        let object = emit(optimized, machine, Exports::Entry, Format::Object, timings)?;
        let (session, address) = timings.measure("load", || Session::load(&object, ENTRY))?;
        let signature = &optimized.program.signature;
        Ok(Loaded {
            // SAFETY: we generated that function with this signature.
            entry: unsafe { std::mem::transmute::<usize, Entry>(address) },
            inputs: signature.declared_inputs().map(|(_, element)| element).collect(),
            outputs: signature.outputs.len(),
            is_exact: optimized.exact_limit.is_some(),
            _session: session,
        })
    }

    pub fn prepare<'a, A: Argument>(&'a self, inputs: &'a [Value]) -> Call<'a, A> {
        assert!(
            inputs.iter().map(Value::element_type).eq(self.inputs.iter().copied())
                && A::IS_EXACT == self.is_exact
        );
        let words = Value::words(inputs, |bytes| bytes.as_ptr().expose_provenance());
        Call { loaded: self, inputs: words.iter().map(A::from_value).collect() }
    }
}

impl<A: Argument> Call<'_, A> {
    pub fn run(&self, outputs: &mut [A]) -> Result<(), Halt> {
        assert!(outputs.len() == self.loaded.outputs);
        // SAFETY: the entry reads and writes just that many values of that kind, and reads each array only
        // within its length, at any alignment.
        match unsafe { (self.loaded.entry)(self.inputs.as_ptr().cast(), outputs.as_mut_ptr().cast()) } {
            FINISHED => Ok(()),
            DIVIDED_BY_ZERO => Err(Halt::DivisionByZero),
            _ if A::IS_EXACT => Err(Halt::TooLarge),
            _ => Err(Halt::OutsideArray),
        }
    }
}

impl LoadedBatch {
    /// As [`Loaded::new`], for a program on words.
    pub fn new(
        optimized: &Optimized,
        lockstep: Option<&Lockstep>,
        machine: &Machine,
        timings: &mut Timings,
    ) -> Built<LoadedBatch> {
        if optimized.exact_limit.is_some() {
            return Err(Error::usage("a batch in memory needs integers of 64 bits"));
        }
        let object = emit(optimized, machine, Exports::BatchEntry(lockstep), Format::Object, timings)?;
        let (session, address) = timings.measure("load", || Session::load(&object, BATCH_ENTRY))?;
        let signature = &optimized.program.signature;
        Ok(LoadedBatch {
            // SAFETY: we generated that function with this signature.
            entry: unsafe { std::mem::transmute::<usize, BatchEntry>(address) },
            columns: (signature.inputs.len(), signature.outputs.len()),
            _session: session,
        })
    }

    /// How many rows failed; `None` unless there is a column for each input and output, with a value
    /// for each status.
    pub fn call(&self, inputs: &[&[i64]], outputs: &mut [&mut [i64]], status: &mut [u8]) -> Option<usize> {
        let mut lengths =
            inputs.iter().map(|column| column.len()).chain(outputs.iter().map(|column| column.len()));
        require!(
            (inputs.len(), outputs.len()) == self.columns && lengths.all(|length| length == status.len())
        );
        let outputs = outputs.iter_mut().map(|column| column.as_mut_ptr());
        let columns: Vec<*mut i64> =
            inputs.iter().map(|column| column.as_ptr().cast_mut()).chain(outputs).collect();
        // SAFETY: the entry only reads the inputs, and touches just that many rows of that many columns.
        Some(unsafe { (self.entry)(status.len(), columns.as_ptr(), status.as_mut_ptr()) })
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
