//! Where the outputs of `aggc run` go: a line for each, or for `totals=@PATH` a file of raw elements.

use std::fmt::{self, Display};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use itertools::Itertools;

use super::common::usage;
use super::notation::Notation;
use super::{extensions, files, terminal};
use crate::{Compiled, Error, Value};

/// How the outputs are printed.
#[derive(Clone, Copy)]
pub struct Style {
    pub notation: Notation,
    /// The bits of an integer.
    pub width: Option<usize>,
    pub is_json: bool,
}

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
        style: Style,
        program: &Path,
    ) -> Result<ExitCode, Error> {
        let (mut written, mut printed) = (Vec::new(), Vec::new());
        for (name, value, path) in itertools::izip!(names, values, self.0) {
            match (value, path) {
                (Value::Array(array), Some(path)) => {
                    extensions::check_raw(&path, array.element_type());
                    written.push(files::Output { path, contents: array.into_bytes(), is_executable: false })
                }
                (value, _) => printed.push((name, value)),
            }
        }
        files::write_all(&written, program)?;
        if written.iter().any(|file| file.path == Path::new("-")) {
            // Text would spoil the raw elements. There is nowhere left to report a failure to write here.
            let _ = print(io::stderr().lock(), &printed, style);
            return Ok(ExitCode::SUCCESS);
        }
        terminal::printed(print(io::stdout().lock(), &printed, style))
    }
}

fn print(stream: impl Write, outputs: &[(&String, Value)], style: Style) -> io::Result<()> {
    let mut stream = BufWriter::new(stream);
    if style.is_json {
        let members = outputs.iter().format_with(",", |(name, value), write| {
            write(&format_args!("\"{name}\":{}", style.show(value)))
        });
        writeln!(stream, "{{{members}}}")?;
    } else {
        outputs.iter().try_for_each(|(name, value)| writeln!(stream, "{name} = {}", style.show(value)))?;
    }
    stream.flush()
}

impl Style {
    fn show(self, value: &Value) -> impl Display {
        let Style { notation, width, is_json } = self;
        fmt::from_fn(move |formatter| match value {
            Value::Integer(value) => notation.show(value.clone(), width, is_json).fmt(formatter),
            Value::Array(array) => {
                let width = Some(8 * array.element_type().bytes());
                let elements = array.integers().map(|element| notation.show(element, width, is_json));
                write!(formatter, "[{}]", elements.format(if is_json { "," } else { ", " }))
            }
        })
    }
}
