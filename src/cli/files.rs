//! Writes output files whole or not at all, and never over the input.

use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use aggc::{Error, ErrorKind};
use tempfile::NamedTempFile;

use super::terminal;

pub struct Output {
    /// `-` is standard output.
    pub path: PathBuf,
    pub contents: Vec<u8>,
    pub is_executable: bool,
}

/// Writes one text to `path`, or to standard output.
pub fn write_text(path: Option<&Path>, text: String, input: &Path) -> Result<ExitCode, Error> {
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

pub fn refuse_input(output: &Path, input: &Path) -> Result<(), Error> {
    let identity = |path: &Path| {
        fs::metadata(path).ok().filter(|found| found.is_file()).map(|found| (found.dev(), found.ino()))
    };
    let input = if input == Path::new("-") { Path::new("/dev/stdin") } else { input };
    if identity(output).is_some() && identity(output) == identity(input) {
        return Err(Error::new(
            ErrorKind::System,
            format!("will not write over the input {}; choose another path with -o", output.display()),
        ));
    }
    Ok(())
}

/// A temporary file and the place that it is to take; `None` for a device or a pipe.
pub fn stage(path: &Path, is_executable: bool) -> io::Result<Option<(NamedTempFile, PathBuf)>> {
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
    Error::new(
        ErrorKind::System,
        format!("cannot write {}: {}", path.display(), why.split(" at path ").next().unwrap_or(&why)),
    )
}
