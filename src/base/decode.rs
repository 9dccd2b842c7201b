//! Turns a file's bytes into text with plain line ends, whichever way it was saved.

use encoding_rs::UTF_8;

use super::encoding::{detect, lenient};
use crate::base::limits::MAX_FILE_BYTES;

pub fn decode(bytes: &[u8]) -> Result<String, String> {
    if bytes.len() > MAX_FILE_BYTES {
        return Err(format!("is larger than the limit of {} MiB", MAX_FILE_BYTES >> 20));
    }
    let (encoding, mark) = detect(bytes);
    let text = if encoding == UTF_8 {
        lenient(&bytes[mark..])
    } else {
        encoding.decode_without_bom_handling(&bytes[mark..]).0
    };
    // DOS editors end a file with Ctrl-Z.
    let text = text.trim_end_matches('\u{1a}');
    if text.contains('\0') {
        return Err("is not a text file: it contains NUL bytes".into());
    }
    Ok(text.replace("\r\n", "\n").replace(['\r', '\u{85}', '\u{2028}', '\u{2029}'], "\n"))
}
