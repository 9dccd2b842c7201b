//! Writes output files whole or not at all, and never over the input.

use std::fs::{self, File, Permissions};
use std::io::{self, IsTerminal, Seek, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use tempfile::NamedTempFile;

use super::common::failure;
use super::extensions::Content;
use super::terminal;
use crate::Error;

pub struct Output {
    /// `-` is standard output.
    pub path: PathBuf,
    pub contents: Vec<u8>,
    pub is_executable: bool,
}

/// Writes one text to `path`, or to standard output.
pub fn write_text(path: Option<&Path>, text: String, input: &Path) -> Result<ExitCode, Error> {
    if let Some(path) = path {
        let content = Content::of_text(&text);
        content.check(path, |promised| match promised {
            _ if content == Content::Svg => None,
            Content::Svg | Content::Picture => Some("for a picture, give `--format dot` to Graphviz".into()),
            _ => Some("--format chooses text, dot or html".into()),
        });
    }
    write_all(
        &[Output {
            path: path.unwrap_or(Path::new("-")).into(),
            contents: text.into(),
            is_executable: false,
        }],
        input,
    )
}

/// No file is replaced until all of them have been written beside their places.
pub fn write_all(outputs: &[Output], input: &Path) -> Result<ExitCode, Error> {
    terminal::idle();
    let mut staged = Vec::new();
    for output in outputs {
        if output.path == Path::new("-") {
            terminal::print(&output.contents)?;
            continue;
        }
        refuse_input(&output.path, input)?;
        if let Some((mut file, place)) =
            stage(&output.path, output.is_executable).map_err(|why| unwritable(&output.path, &why))?
        {
            file.write_all(&output.contents).map_err(|why| unwritable(&output.path, &why))?;
            staged.push((file, place));
        } else {
            fs::write(&output.path, &output.contents).map_err(|why| unwritable(&output.path, &why))?;
        }
    }
    for (file, place) in staged {
        file.persist(&place).map_err(|why| unwritable(&place, &why.error))?;
    }
    Ok(ExitCode::SUCCESS)
}

/// An output that is written bit by bit.
pub struct Stream {
    path: PathBuf,
    sink: Sink,
    is_closed: bool,
}

enum Sink {
    StandardOutput,
    Device(File),
    /// A file without a name, so that nothing is left behind if the run is cut short.
    Spool(File),
}

impl Stream {
    /// Without `path`, standard output.
    pub fn create(path: Option<&Path>, inputs: &[&Path]) -> Result<Stream, Error> {
        let Some(path) = path.filter(|&path| path != Path::new("-")) else {
            return Ok(Stream {
                path: "to standard output".into(),
                sink: Sink::StandardOutput,
                is_closed: false,
            });
        };
        inputs.iter().try_for_each(|input| refuse_input(path, input))?;
        let sink = stage(path, false).and_then(|staged| match staged {
            Some((_, place)) => tempfile::tempfile_in(place.parent().unwrap_or(&place)).map(Sink::Spool),
            None => File::create(path).map(Sink::Device),
        });
        Ok(Stream { path: path.into(), sink: sink.map_err(|why| unwritable(path, &why))?, is_closed: false })
    }

    /// Whether the reader has gone away, which is no error.
    pub fn is_closed(&self) -> bool {
        self.is_closed
    }

    pub fn is_terminal(&self) -> bool {
        matches!(self.sink, Sink::StandardOutput) && io::stdout().is_terminal()
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<(), Error> {
        let written = match &mut self.sink {
            Sink::StandardOutput => io::stdout().write_all(bytes),
            Sink::Device(file) | Sink::Spool(file) => file.write_all(bytes),
        };
        self.is_closed |= written.as_ref().is_err_and(|why| why.kind() == io::ErrorKind::BrokenPipe);
        written.or_else(|why| if self.is_closed { Ok(()) } else { Err(unwritable(&self.path, &why)) })
    }

    /// Gives a file its name.
    pub fn finish(self) -> Result<(), Error> {
        let Sink::Spool(mut spool) = self.sink else {
            return Ok(());
        };
        let mut publish = || -> io::Result<()> {
            let (mut file, place) = stage(&self.path, false)?.ok_or(io::ErrorKind::AlreadyExists)?;
            spool.rewind()?;
            io::copy(&mut spool, file.as_file_mut())?;
            Ok(file.persist(place).map(drop)?)
        };
        publish().map_err(|why| unwritable(&self.path, &why))
    }
}

fn refuse_input(output: &Path, input: &Path) -> Result<(), Error> {
    let identity = |path: &Path| {
        fs::metadata(path).ok().filter(|found| found.is_file()).map(|found| (found.dev(), found.ino()))
    };
    let input = if input == Path::new("-") { Path::new("/dev/stdin") } else { input };
    if identity(output).is_some() && identity(output) == identity(input) {
        return Err(failure(format!(
            "will not write over the input {}; choose another path",
            output.display()
        )));
    }
    Ok(())
}

/// A temporary file and the place that it is to take; `None` for a device or a pipe.
fn stage(path: &Path, is_executable: bool) -> io::Result<Option<(NamedTempFile, PathBuf)>> {
    match fs::metadata(path) {
        Ok(found) if found.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
        Ok(found) if !found.is_file() => return Ok(None),
        _ => {}
    }
    // A link keeps pointing at the file, which is what gets replaced.
    let place = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let folder = place.parent().unwrap_or(&place);
    fs::metadata(folder)?;
    let permissions = Permissions::from_mode(if is_executable { 0o777 } else { 0o666 });
    Ok(Some((tempfile::Builder::new().prefix(".aggc").permissions(permissions).tempfile_in(folder)?, place)))
}

pub fn unwritable(path: &Path, why: &io::Error) -> Error {
    // The temporary file's own name, which some errors end with, would only confuse.
    let why = why.to_string();
    failure(format!("cannot write {}: {}", path.display(), why.split(" at path ").next().unwrap_or(&why)))
}
