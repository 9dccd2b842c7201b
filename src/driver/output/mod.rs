//! The kinds of file that a program can be built into.

mod header;
mod symbol;

use std::ffi::OsStr;
use std::process::Command;

use itertools::Itertools;

use super::{Compiled, Locator};
use crate::base::{Error, Source, tools};
use crate::codegen::{self, Exports, Format, Machine, Processor};
use crate::ir::Direction;

/// A kind of output file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, clap::ValueEnum)]
#[non_exhaustive]
pub enum Emit {
    /// An object file
    Obj,
    /// LLVM IR as text
    LlvmIr,
    /// LLVM bitcode
    LlvmBc,
    /// Assembly
    Asm,
    /// A header for C and C++
    Header,
    /// A static library
    Staticlib,
    /// A shared library
    Shared,
    /// A program that takes NAME=VALUE arguments
    Exe,
}

/// What an output file is built for. Start from [`Build::default`] and change fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Build {
    /// The function's name; by default, the stem of the source's name.
    pub name: Option<String>,
    /// A processor that LLVM knows, or `native`; by default, the target's baseline.
    pub cpu: Option<String>,
    /// The system to make code for, as a triple; by default, this one.
    pub target: Option<String>,
    /// Whether to add `NAME_batch`, which runs many rows at once.
    pub batch: bool,
}

impl Build {
    /// The name that the function of `source` gets. A stem that C cannot use is adapted.
    pub fn symbol(&self, source: &Source) -> Result<String, Error> {
        self.name.as_deref().map_or_else(|| Ok(symbol::from_file_name(source.name())), symbol::checked)
    }
}

pub fn emit(compiled: &Compiled, kind: Emit, build: &Build) -> Result<Vec<u8>, Error> {
    let name = build.symbol(&compiled.source)?;
    if build.batch {
        compiled.parameters.check_for_batch()?;
    }
    let processor = Processor::new(build.target.as_deref(), build.cpu.as_deref())?;
    if !processor.is_host {
        check_for_other_system(compiled, kind)?;
    }
    let machine = Machine::new(processor, compiled.options.optimization)?;
    let lockstep =
        (build.batch && !matches!(kind, Emit::Header | Emit::Exe)).then(|| compiled.lockstep(&machine));
    let exports = match &lockstep {
        Some(lockstep) => Exports::Batch(&name, lockstep.as_ref()),
        None => Exports::Function(&name),
    };
    let libraries: &[&str] = if compiled.optimized.exact_limit.is_some() { &["-lgmp"] } else { &[] };
    let generate = |format: Format| {
        codegen::emit(&compiled.optimized, &machine, exports, format, &mut compiled.timings.borrow_mut())
    };
    let link = |flags: &[&str], objects: &[&[u8]]| {
        package("the linker", tools::linker(), flags, libraries, &name, objects)
    };
    match kind {
        Emit::Obj => generate(Format::Object),
        Emit::LlvmIr => generate(Format::Ir),
        Emit::LlvmBc => generate(Format::Bitcode),
        Emit::Asm => generate(Format::Assembly),
        Emit::Header => Ok(header::write(&name, &compiled.parameters, build.batch).into_bytes()),
        Emit::Staticlib => archive(&name, &generate(Format::Object)?),
        Emit::Shared => link(&["-shared", "-o"], &[&generate(Format::Object)?]),
        Emit::Exe => {
            link(&["-o"], &objects_of_exe(compiled, &machine)?.iter().map(Vec::as_slice).collect_vec())
        }
    }
}

/// The program with its `main`, and perhaps the variant that finds the line of an error.
fn objects_of_exe(compiled: &Compiled, machine: &Machine) -> Result<Vec<Vec<u8>>, Error> {
    let locator = Locator::new(compiled);
    let object = |of: &Compiled, exports: Exports| {
        codegen::emit(&of.optimized, machine, exports, Format::Object, &mut of.timings.borrow_mut())
    };
    let keeps_inputs =
        compiled.optimized.source.signature.arrays.iter().all(|array| array.direction != Direction::InOut);
    let variant = keeps_inputs.then(|| locator.variant_if_needed()).flatten();
    let main = object(compiled, Exports::Main(&locator.places()));
    std::iter::once(main).chain(variant.map(|variant| object(&variant, Exports::Locator))).collect()
}

/// The runtime and the linker that aggc has are those of this system.
fn check_for_other_system(compiled: &Compiled, kind: Emit) -> Result<(), Error> {
    if compiled.optimized.exact_limit.is_some() {
        return Err(Error::usage("--int exact builds only for this system, not for another --target"));
    }
    if matches!(kind, Emit::Shared | Emit::Exe) {
        return Err(Error::usage(
            "aggc links only for this system; for another --target, emit `obj` or `staticlib` and use that target's linker",
        ));
    }
    Ok(())
}

pub fn archive(name: &str, object: &[u8]) -> Result<Vec<u8>, Error> {
    package("the archiver", tools::archiver(), &["rcsD"], &[], name, &[object])
}

/// What `command FLAGS OUTPUT OBJECTS LIBRARIES` makes of some objects.
fn package(
    role: &str,
    mut command: Command,
    flags: &[&str],
    libraries: &[&str],
    name: &str,
    objects: &[&[u8]],
) -> Result<Vec<u8>, Error> {
    let folder = tools::scratch_folder()?;
    let output = folder.path().join("output");
    command.args(flags.iter().map(OsStr::new)).arg(&output);
    for (index, object) in objects.iter().enumerate() {
        let input = folder.path().join(format!("{name:.100}{}.o", "_".repeat(index)));
        std::fs::write(&input, object)
            .map_err(|why| Error::system(format!("cannot write a temporary file: {why}")))?;
        command.arg(input);
    }
    tools::run(role, command.args(libraries))?;
    std::fs::read(output).map_err(|why| Error::system(format!("{role} wrote no output: {why}")))
}
