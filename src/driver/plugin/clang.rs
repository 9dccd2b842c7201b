//! Runs clang with the plugin on one file.

use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, fs};

use super::proofs;
use super::rust::Rustc;
use super::serve::{self, Account};
use crate::base::{Error, Integers, Options, Source, Strategy, tools};
use crate::codegen::Processor;
use crate::driver::output;
use crate::driver::output::{Build, Emit};
use crate::report::log::{LOG, LOG_ALL};
use crate::report::{self, Page, Report};
use crate::verify::Verdict;

/// Debug information that has variables and all their types. It changes no code.
const WITH_NAMES: [&str; 2] = ["-g", "-fstandalone-debug"];

#[derive(PartialEq)]
pub enum Language {
    C,
    Cpp,
    Rust,
    Ir,
}

impl Language {
    pub fn of(file: &Path) -> Option<Language> {
        match file.extension()?.to_str()? {
            "c" => Some(Language::C),
            "cpp" | "cc" | "cxx" | "c++" | "C" => Some(Language::Cpp),
            "rs" => Some(Language::Rust),
            "ll" | "bc" => Some(Language::Ir),
            _ => None,
        }
    }
}

pub struct Clang<'a> {
    pub plugin: &'a Path,
    pub file: &'a Path,
    pub options: &'a Options,
    pub arguments: &'a [OsString],
}

impl Clang<'_> {
    pub fn build(&self, kind: Emit, build: &Build) -> Result<Vec<u8>, Error> {
        let flags = match kind {
            _ if build.batch || build.name.is_some() => {
                return Err(Error::usage("--batch and --name are for while programs"));
            }
            Emit::Header => return Err(Error::usage("a header is made only for a while program")),
            Emit::Staticlib | Emit::Shared if self.rustc().is_some() => {
                return Err(Error::usage(
                    "a Rust library is Cargo's to link; use `aggc cargo build --release`",
                ));
            }
            Emit::Exe if let Some(rustc) = self.rustc() => return rustc.link(&self.build(Emit::Obj, build)?),
            Emit::Staticlib => return output::archive("loops", &self.build(Emit::Obj, build)?),
            Emit::Obj => &["-c"][..],
            Emit::LlvmIr => &["-S", "-emit-llvm"],
            Emit::LlvmBc => &["-c", "-emit-llvm"],
            Emit::Asm => &["-S"],
            Emit::Shared => &["-shared"],
            Emit::Exe => &[],
        };
        Ok(self.run_for(Some(build), self.command(build)?.args(flags).stderr(Stdio::inherit()))?.0)
    }

    /// A summary of every loop. All forms but plain text also have the diagrams of the nests that were lifted.
    pub fn explain(&self, format: Report) -> Result<String, Error> {
        let quiet = || -> Result<Command, Error> {
            let mut command = self.command(&Build::default())?;
            command.args(["-S", "-emit-llvm", "-w", "-fno-discard-value-names"]);
            Ok(command)
        };
        let (folder, mut command) = (tools::scratch_folder()?, quiet()?);
        let [parts, log] = ["parts", "log"].map(|name| folder.path().join(name));
        let account = (format != Report::Text).then_some((Account::Explanation(format), &*parts));
        command.args(WITH_NAMES).env(LOG, &log).env(LOG_ALL, "1");
        // Only the plugin can list the loops, even where a build would go without it.
        command.args((self.options.strategy == Strategy::Naive).then(|| self.plugin_flag()));
        let (_, messages) = self.run(command.env(serve::SETTINGS, serve::settings(self.options, account)))?;
        check_plugin(&messages)?;
        let ir = if format == Report::Html { self.run(&mut quiet()?)?.0 } else { Vec::new() };
        let (log, here) =
            (fs::read_to_string(log).unwrap_or_default(), env::current_dir().unwrap_or_default());
        let source = Source::read(self.file).ok();
        let page = Page {
            title: &self.file.to_string_lossy(),
            remarks: report::from_log(&log, (self.file, source.as_ref()), &here, format == Report::Detail),
            source,
            parts: fs::read_to_string(parts).unwrap_or_default(),
            ir: String::from_utf8_lossy(&ir).into(),
        };
        Ok(report::assemble(&page, format))
    }

    pub fn verify(&self) -> Result<Verdict, Error> {
        let (folder, mut command) = (tools::scratch_folder()?, self.command(&Build::default())?);
        let verdicts = folder.path().join("verdicts");
        command.args(["-S", "-emit-llvm", "-w", "-fno-discard-value-names"]).args(WITH_NAMES);
        // The plugin finds the source's names only for loops that someone asks about.
        command.env(LOG, folder.path().join("log"));
        // Z3 has budgets of its own, which add up to more than the plugin would wait.
        command.env("AGGC_PLUGIN_TIMEOUT", u32::MAX.to_string());
        let (_, messages) = self.run(
            command.env(serve::SETTINGS, serve::settings(self.options, Some((Account::Proof, &verdicts)))),
        )?;
        check_plugin(&messages)?;
        Ok(proofs::merge(&fs::read_to_string(verdicts).unwrap_or_default()))
    }

    fn command(&self, build: &Build) -> Result<Command, Error> {
        fs::File::open(self.file)
            .map_err(|why| Error::system(format!("cannot read {}: {why}", self.file.display())))?;
        self.options.check()?;
        if self.options.integers != Integers::Wrap {
            return Err(Error::usage(
                "--int is for while programs; C, C++, Rust and IR have integers of their own",
            ));
        }
        let Processor { triple, is_host, .. } =
            Processor::new(build.target.as_deref(), build.cpu.as_deref())?;
        let flags = [
            (Language::of(self.file) == Some(Language::Cpp)).then(|| "--driver-mode=g++".into()),
            (!is_host).then(|| format!("--target={triple}")),
            build.cpu.as_ref().map(|cpu| {
                format!("{}={cpu}", if triple.starts_with("x86_64") { "-march" } else { "-mcpu" })
            }),
            triple.contains("linux").then(|| "-fPIC".into()),
            Some(format!("-O{}", self.options.optimization)),
        ];
        let mut command = tools::clang();
        command.args(flags.into_iter().flatten()).arg("-Wno-override-module");
        if self.options.strategy != Strategy::Naive {
            command.arg(self.plugin_flag());
        }
        command.env(serve::SETTINGS, serve::settings(self.options, None));
        Ok(command)
    }

    fn plugin_flag(&self) -> OsString {
        OsString::from_iter(["-fpass-plugin=".as_ref(), self.plugin.as_os_str()])
    }

    fn rustc(&self) -> Option<Rustc<'_>> {
        (Language::of(self.file) == Some(Language::Rust))
            .then_some(Rustc { file: self.file, arguments: self.arguments })
    }

    /// What clang wrote, and what it said.
    fn run(&self, command: &mut Command) -> Result<(Vec<u8>, String), Error> {
        self.run_for(None, command)
    }

    /// The same. Without a `build` the result is for a report, which needs the lines of the source.
    fn run_for(&self, build: Option<&Build>, command: &mut Command) -> Result<(Vec<u8>, String), Error> {
        // A name that starts with a dash or an `@` would be an option to clang.
        let prefix = Path::new(if self.file.to_string_lossy().starts_with(['-', '@']) { "." } else { "" });
        let folder = tools::scratch_folder()?;
        let output = folder.path().join("output");
        match self.rustc() {
            Some(rustc) => command.arg(rustc.bitcode(build, folder.path())?),
            None => command.arg(prefix.join(self.file)).args(self.arguments),
        };
        let finished = tools::output_of("clang", command.arg("-o").arg(&output))?;
        let messages = String::from_utf8_lossy(&finished.stderr).into_owned();
        if !finished.status.success() {
            let hint = match Language::of(self.file) {
                Some(Language::Ir) => "; it must be valid IR, from LLVM 22 or earlier",
                Some(Language::Rust) => "; it needs a rustc whose LLVM is 22 or earlier",
                _ => "",
            };
            return Err(Error::system(format!(
                "clang could not compile {}{hint}\n{messages}",
                self.file.display()
            )));
        }
        Ok((
            fs::read(output).map_err(|why| Error::system(format!("clang wrote no output: {why}")))?,
            messages,
        ))
    }
}

/// A build goes on where the plugin fails, but a report on it would mislead.
fn check_plugin(messages: &str) -> Result<(), Error> {
    messages
        .lines()
        .find(|line| line.contains("stay as they are"))
        .map_or(Ok(()), |why| Err(Error::system(why)))
}
