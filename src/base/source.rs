//! A program's text, and the name that messages call it by.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use super::decode::decode;
use super::limits::MAX_FILE_BYTES;
use super::{Error, ErrorKind};

/// A program in the while language.
#[derive(Clone, Debug)]
pub struct Source {
    name: Arc<str>,
    text: Arc<str>,
}

impl Source {
    /// A program from text, or from bytes in any encoding that a file may have.
    pub fn new(name: &str, contents: impl AsRef<[u8]>) -> Result<Source, Error> {
        let text = decode(contents.as_ref())
            .map_err(|why| Error::new(ErrorKind::Source, format!("{name} {why}")))?;
        Ok(Source { name: name.into(), text: text.into() })
    }

    /// The program in a file.
    pub fn read(path: impl AsRef<Path>) -> Result<Source, Error> {
        let name = path.as_ref().to_string_lossy();
        Source::from_reader(&name, std::fs::File::open(&path).map_err(|why| unreadable(&name, &why))?)
    }

    /// The program in a stream. Reading stops at the size limit.
    pub fn from_reader(name: &str, reader: impl Read) -> Result<Source, Error> {
        let mut bytes = Vec::new();
        reader
            .take(MAX_FILE_BYTES as u64 + 1)
            .read_to_end(&mut bytes)
            .map_err(|why| unreadable(name, &why))?;
        Source::new(name, bytes)
    }

    /// The name in messages.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The decoded text, with `\n` for every line end.
    pub fn text(&self) -> &str {
        &self.text
    }
}

fn unreadable(name: &str, why: &std::io::Error) -> Error {
    Error::new(ErrorKind::Source, format!("cannot read {name}: {why}"))
}
