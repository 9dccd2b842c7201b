//! Loads an object file into this process, so what runs is just what `build` would write.

#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_void};
use std::ptr::null_mut;

use inkwell::llvm_sys::core::LLVMCreateMemoryBufferWithMemoryRangeCopy;
use inkwell::llvm_sys::error::{LLVMDisposeErrorMessage, LLVMErrorRef, LLVMGetErrorMessage};
use inkwell::llvm_sys::orc2::lljit::*;

use super::batch::BATCH_ENTRY;
use super::interface::{DIVIDED_BY_ZERO, ENTRY, FINISHED, LENGTHS};
use super::{Built, Exports, Format, Machine, Mpz, emit};
use crate::aggregate::Optimized;
use crate::aggregate::batch::Lockstep;
use crate::base::limits::SPARE_STACK_BYTES;
use crate::base::{Array, ElementType, Error, Int, Integer, Timings, Value};
use crate::ir::Halt;

type Entry = unsafe extern "C" fn(*const c_void, *mut c_void) -> u32;
type Lengths = unsafe extern "C" fn(*mut c_void) -> u32;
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
    lengths: Option<Lengths>,
    /// For each input that is an array, the type of its elements.
    inputs: Vec<Option<ElementType>>,
    /// How many values the entry takes, and how many it gives.
    words: (usize, usize),
    written: Vec<Written>,
    local_bytes: usize,
    is_exact: bool,
    _session: Session,
}

/// An output that is an array.
struct Written {
    name: String,
    element: ElementType,
    /// Among the outputs.
    position: usize,
    /// Of its address, among the values that the entry takes.
    place: usize,
    /// Among the inputs, if it is one too.
    input: Option<usize>,
}

/// A loaded program with its inputs. It borrows the arrays whose addresses it holds.
pub struct Call<'a, A> {
    loaded: &'a Loaded,
    words: Vec<A>,
    /// For each array that is written, its size in bytes, and the input that it starts as.
    written: Vec<(usize, Option<&'a [u8]>)>,
}

/// Room for the outputs of the calls that were prepared with it.
pub struct Outputs<A> {
    integers: Vec<A>,
    arrays: Vec<Vec<u8>>,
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
// SAFETY: after loading, a shared session offers no operation.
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
        let mut jit = null_mut();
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
        }
        session.find(symbol).map(|address| (session, address))
    }

    fn find(&self, symbol: &str) -> Built<usize> {
        let (symbol, mut address) = (CString::new(symbol).map_err(Error::system)?, 0);
        // SAFETY: the session is live.
        check(unsafe { LLVMOrcLLJITLookup(self.0, &mut address, symbol.as_ptr()) })?;
        Ok(address as usize)
    }
}

impl Loaded {
    /// Compiles for `machine`, whose code this processor must be able to run.
    pub fn new(optimized: &Optimized, machine: &Machine, timings: &mut Timings) -> Built<Loaded> {
        let object = emit(optimized, machine, Exports::Entry, Format::Object, timings)?;
        let (session, address) = timings.measure("load", || Session::load(&object, ENTRY))?;
        let signature = &optimized.program.signature;
        let lengths = signature.sizing.as_ref().map(|_| session.find(LENGTHS)).transpose()?;
        let written = signature.declared_outputs().enumerate().filter_map(|(position, (output, array))| {
            let array = array?;
            Some(Written {
                name: optimized.dag[output].name.clone(),
                element: array.element,
                position,
                place: signature.place_of(array),
                input: signature.declared_inputs().position(|(input, _)| input == output),
            })
        });
        Ok(Loaded {
            // SAFETY: we generated that function with this signature.
            entry: unsafe { std::mem::transmute::<usize, Entry>(address) },
            // SAFETY: likewise.
            lengths: lengths.map(|address| unsafe { std::mem::transmute::<usize, Lengths>(address) }),
            inputs: signature.declared_inputs().map(|(_, element)| element).collect(),
            words: (signature.inputs.len() - signature.locals.len(), signature.integer_outputs().count()),
            written: written.collect(),
            local_bytes: signature.local_bytes(),
            is_exact: optimized.exact_limit.is_some(),
            _session: session,
        })
    }

    pub fn outputs<A: Argument>(&self) -> Outputs<A> {
        let integers = (0..self.words.1).map(|_| A::from_value(&Int::ZERO)).collect();
        Outputs { integers, arrays: vec![Vec::new(); self.written.len()] }
    }

    /// Makes room in `outputs` for the arrays of this call too.
    pub fn prepare<'a, A: Argument>(
        &'a self,
        inputs: &'a [Value],
        outputs: &mut Outputs<A>,
    ) -> Built<Call<'a, A>> {
        assert!(
            inputs.iter().map(Value::element_type).eq(self.inputs.iter().copied())
                && A::IS_EXACT == self.is_exact
        );
        let mut words = Value::words(inputs, |bytes| bytes.as_ptr().expose_provenance());
        words.resize(self.words.0, Int::ZERO);
        let mut words: Vec<A> = words.iter().map(A::from_value).collect();
        if let Some(lengths) = self.lengths {
            // SAFETY: it touches only those words, and reads each input array only within its length.
            outcome::<A>(unsafe { lengths(words.as_mut_ptr().cast()) })?;
        }
        let mut written = Vec::new();
        for (array, room) in self.written.iter().zip(&mut outputs.arrays) {
            let mut bytes = Vec::new();
            array.element.append_zeros(&mut bytes, &array.name, &words[array.place + 1].to_value())?;
            let input = array.input.and_then(|input| match &inputs[input] {
                Value::Array(array) => Some(array.as_bytes()),
                Value::Integer(_) => None,
            });
            written.push((bytes.len(), input));
            if bytes.len() > room.len() {
                *room = bytes;
            }
        }
        Ok(Call { loaded: self, words, written })
    }

    /// Does `work` on a stack that has room for the local arrays.
    pub fn with_stack<T>(&self, work: impl FnOnce() -> T) -> T {
        let needed = self.local_bytes + SPARE_STACK_BYTES;
        if self.local_bytes == 0 { work() } else { stacker::maybe_grow(needed, 2 * needed, work) }
    }
}

impl<A: Argument> Call<'_, A> {
    /// An array that is both input and output is copied first, so each run is the same.
    pub fn run(&mut self, outputs: &mut Outputs<A>) -> Result<(), Halt> {
        assert!((outputs.integers.len(), outputs.arrays.len()) == (self.loaded.words.1, self.written.len()));
        for (array, &(size, input), room) in
            itertools::izip!(&self.loaded.written, &self.written, &mut outputs.arrays)
        {
            let room = &mut room[..size];
            if let Some(input) = input {
                room.copy_from_slice(input);
            }
            self.words[array.place] = A::from_value(&room.as_mut_ptr().expose_provenance().into());
        }
        // SAFETY: the entry reads and writes just that many values of that kind, and touches each array only
        // within its length, at any alignment. Those that it writes are in `outputs`.
        outcome::<A>(unsafe {
            (self.loaded.entry)(self.words.as_ptr().cast(), outputs.integers.as_mut_ptr().cast())
        })
    }

    /// The outputs of one run, in order.
    pub fn results(mut self, mut outputs: Outputs<A>) -> Built<Vec<Value<'static>>> {
        self.run(&mut outputs)?;
        let mut values: Vec<Value> =
            outputs.integers.iter().map(|output| Integer(output.to_value()).into()).collect();
        for (array, (size, _), mut bytes) in
            itertools::izip!(&self.loaded.written, self.written, outputs.arrays)
        {
            bytes.truncate(size);
            values.insert(array.position, Array::from_bytes(array.element, bytes)?.into());
        }
        Ok(values)
    }
}

fn outcome<A: Argument>(status: u32) -> Result<(), Halt> {
    match status {
        FINISHED => Ok(()),
        DIVIDED_BY_ZERO => Err(Halt::DivisionByZero),
        _ if A::IS_EXACT => Err(Halt::TooLarge),
        _ => Err(Halt::OutsideArray),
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
