//! Where the outputs of `aggc run` go: a line for each, or for `totals=@PATH` a file of raw elements.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use itertools::Itertools;

use super::common::usage;
use super::{files, terminal};
use crate::{Compiled, Error, Value};

/// For each output, the file that it goes to.
pub struct Destinations(Vec<Option<PathBuf>>);

impl Destinations {
    /// Also gives the arguments that are left, which are inputs. Of two that name an array which is both
    /// input and output, the first is the input.
    pub fn among(arguments: &[String], compiled: &Compiled) -> Result<(Destinations, Vec<String>), Error> {
        let (mut paths, mut inputs) = (vec![None; compiled.outputs().len()], Vec::<String>::new());
        for argument in arguments {
            let (name, value) = argument.split_once('=').unwrap_or_default();
            let is_input = compiled.inputs().iter().any(|input| input == name)
                && !inputs
                    .iter()
                    .any(|earlier| earlier.split_once('=').is_some_and(|(given, _)| given == name));
            let output = compiled.outputs().iter().position(|output| output == name);
            let Some(index) = output.filter(|_| !is_input && compiled.element_type(name).is_some()) else {
                inputs.push(argument.clone());
                continue;
            };
            let path = value.strip_prefix('@').filter(|path| !path.is_empty()).map(PathBuf::from);
            let problem = match path {
                None => format!("can only go to a file; give it as {name}=@PATH"),
                _ if paths[index].is_some() => "is given twice".into(),
                _ if paths.contains(&path) => "goes to the same place as another".into(),
                _ => {
                    paths[index] = path;
                    continue;
                }
            };
            return Err(usage(format!("output `{name}` {problem}")));
        }
        Ok((Destinations(paths), inputs))
    }

    /// Writes the files, and then prints the other outputs. None may replace `program`.
    pub fn deliver(
        self,
        names: &[String],
        values: Vec<Value>,
        is_json: bool,
        program: &Path,
    ) -> Result<ExitCode, Error> {
        let (mut written, mut printed) = (Vec::new(), Vec::new());
        for (name, value, path) in itertools::izip!(names, values, self.0) {
            match (value, path) {
                (Value::Array(array), Some(path)) => {
                    written.push(files::Output { path, contents: array.into_bytes(), is_executable: false })
                }
                (value, _) => printed.push((name, value)),
            }
        }
        files::write_all(&written, program)?;
        if written.iter().any(|file| file.path == Path::new("-")) {
            // Text would spoil the raw elements. There is nowhere left to report a failure to write here.
            let _ = print(io::stderr().lock(), &printed, is_json);
            return Ok(ExitCode::SUCCESS);
        }
        terminal::printed(print(io::stdout().lock(), &printed, is_json))
    }
}

fn print(stream: impl Write, outputs: &[(&String, Value)], is_json: bool) -> io::Result<()> {
    let mut stream = BufWriter::new(stream);
    if is_json {
        let members = outputs.iter().format_with(",", |(name, value), write| match value {
            Value::Array(array) => write(&format_args!("\"{name}\":[{}]", array.integers().format(","))),
            Value::Integer(value) => write(&format_args!("\"{name}\":{value}")),
        });
        writeln!(stream, "{{{members}}}")?;
    } else {
        outputs.iter().try_for_each(|(name, value)| writeln!(stream, "{name} = {value}"))?;
    }
    stream.flush()
}
