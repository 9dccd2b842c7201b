//! C, C++ and LLVM IR, which clang compiles with our plugin; and our end of that plugin.

use std::ffi::OsString;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};
use std::{env, fs};

use aggc::{Build, Emit, Error, Integers, Plugin, Report, Strategy};
use clap::{Parser, ValueEnum};

use super::common::{Common, Settings, failure, usage};
use super::terminal;

/// The arguments of [`Serve`], one to a line, for the `aggc` that the plugin starts.
const SERVE_ARGUMENTS: &str = "AGGC_PLUGIN_ARGUMENTS";
const CPP_EXTENSIONS: [&str; 5] = ["cpp", "cc", "cxx", "c++", "C"];

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|found| extensions.iter().any(|&extension| found == extension))
}

pub fn is_foreign(path: &Path) -> bool {
    has_extension(path, &["c", "ll", "bc"]) || has_extension(path, &CPP_EXTENSIONS)
}

pub fn install_plugin() -> Result<Plugin, Error> {
    Plugin::install(&env::current_exe().map_err(|why| failure(format!("cannot tell where aggc is: {why}")))?)
}

/// One run of clang on the input file, in a folder of its own.
pub struct Clang<'a> {
    common: &'a Common,
    command: Command,
    folder: tempfile::TempDir,
    serve_arguments: Vec<String>,
}

impl<'a> Clang<'a> {
    pub fn new(common: &'a Common) -> Result<Self, Error> {
        fs::File::open(&common.file)
            .map_err(|why| failure(format!("cannot read {}: {why}", common.file.display())))?;
        let options = common.settings.options(Strategy::Auto);
        if options.integers != Integers::Wrap {
            return Err(usage("--int is for while programs; C, C++ and IR have integers of their own"));
        }
        let mut command = Plugin::clang();
        if has_extension(&common.file, &CPP_EXTENSIONS) {
            command.arg("--driver-mode=g++");
        }
        command.args([&format!("-O{}", options.optimization), "-Wno-override-module"]);
        if options.strategy != Strategy::Naive {
            command
                .arg(OsString::from_iter(["-fpass-plugin=".as_ref(), install_plugin()?.path().as_os_str()]));
        }
        let folder =
            tempfile::tempdir().map_err(|why| failure(format!("cannot use a temporary folder: {why}")))?;
        Ok(Clang { common, command, folder, serve_arguments: common.settings.arguments() })
    }

    pub fn build(mut self, kind: Emit, build: &Build, arguments: &[OsString]) -> Result<Vec<u8>, Error> {
        self.command.args(match kind {
            Emit::Obj => &["-c"][..],
            Emit::LlvmIr => &["-S", "-emit-llvm"],
            Emit::LlvmBc => &["-c", "-emit-llvm"],
            Emit::Asm => &["-S"],
            Emit::Shared => &["-shared"],
            Emit::Exe => &[],
            Emit::Staticlib => return Plugin::archive(&self.build(Emit::Obj, build, arguments)?),
            _ => return Err(usage("a header is made only for a while program")),
        });
        self.command.args(Plugin::target_arguments(build)?);
        self.command.stderr(Stdio::inherit());
        self.run(arguments)?;
        fs::read(self.folder.path().join("output"))
            .map_err(|why| failure(format!("clang wrote no output: {why}")))
    }

    /// The remarks on every loop, and then the diagrams of the nests that were lifted.
    pub fn explain(mut self, format: Report, arguments: &[OsString]) -> Result<String, Error> {
        let parts = self.folder.path().join("explanation");
        self.serve_arguments
            .extend([format!("--explain={}", value_name(&format)), format!("--into={}", parts.display())]);
        self.command.args([
            "-c",
            "-gline-tables-only",
            "-fno-discard-value-names",
            "-fno-caret-diagnostics",
            "-Rpass=aggc",
            "-Rpass-missed=aggc",
        ]);
        let messages = self.run(arguments)?;
        let (remarks, others): (Vec<&str>, Vec<&str>) =
            messages.lines().partition(|line| line.ends_with("=aggc]"));
        others.into_iter().filter(|line| !line.starts_with("In file included from")).for_each(terminal::note);
        let remarks = remarks
            .iter()
            .map(|line| line.rsplit_once(" [-R").map_or(*line, |(remark, _)| remark).replace("remark: ", ""));
        Ok(Plugin::assemble(
            &self.common.file.to_string_lossy(),
            &remarks.collect::<Vec<_>>(),
            &fs::read_to_string(parts).unwrap_or_default(),
            format,
        ))
    }

    /// Gives what clang said.
    fn run(&mut self, arguments: &[OsString]) -> Result<String, Error> {
        // A name that starts with a dash or an `@` would be an option to clang.
        let file = &self.common.file;
        let file = if file.to_string_lossy().starts_with(['-', '@']) {
            Path::new(".").join(file)
        } else {
            file.clone()
        };
        let command =
            self.command.arg(&file).args(arguments).arg("-o").arg(self.folder.path().join("output"));
        let output =
            command.env(SERVE_ARGUMENTS, self.serve_arguments.join("\n")).stdin(Stdio::null()).output();
        let output = output.map_err(|why| {
            failure(format!("cannot run clang `{}`: {why}", command.get_program().display()))
        })?;
        let messages = String::from_utf8_lossy(&output.stderr).into_owned();
        if output.status.success() {
            return Ok(messages);
        }
        let hint = if has_extension(&file, &["ll", "bc"]) {
            "; it must be valid IR, from LLVM 22 or earlier"
        } else {
            ""
        };
        Err(failure(format!("clang could not compile {}{hint}\n{messages}", file.display())))
    }
}

pub fn value_name(value: &impl ValueEnum) -> String {
    value.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
}

/// What the plugin runs: loops on standard input, faster ones on standard output.
#[derive(Parser)]
struct Serve {
    #[arg(long)]
    explain: Option<Report>,
    #[arg(long)]
    into: Option<PathBuf>,
    #[command(flatten)]
    settings: Settings,
}

pub fn serve_plugin() -> Result<ExitCode, Error> {
    let arguments = env::var(SERVE_ARGUMENTS).unwrap_or_default();
    let serve = Serve::parse_from(std::iter::once("aggc").chain(arguments.lines()));
    let mut request = Vec::new();
    std::io::stdin()
        .read_to_end(&mut request)
        .map_err(|why| failure(format!("cannot read the plugin's request: {why}")))?;
    let (answer, explanation) =
        Plugin::serve(&request, &serve.settings.options(Strategy::Auto), serve.explain)?;
    if let Some(path) = &serve.into {
        let file = fs::File::options().create(true).append(true).open(path);
        file.and_then(|mut file| file.write_all(explanation.as_bytes()))
            .map_err(|why| super::files::unwritable(path, &why))?;
    }
    terminal::print(answer)
}
