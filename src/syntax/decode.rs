//! Turns a file's bytes into text with plain line ends, whichever way it was saved.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub const MAX_FILE_BYTES: usize = 16 << 20;

/// Bytes that are not UTF-8 are read as Windows-1252, in which every byte means something.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    if bytes.len() > MAX_FILE_BYTES {
        return Err(format!("is larger than the limit of {} MiB", MAX_FILE_BYTES >> 20));
    }
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked_encoding(bytes), 0));
    let text: String = if encoding == UTF_8 {
        let pieces = bytes[mark..].utf8_chunks().flat_map(|chunk| {
            [chunk.valid().into(), WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]
        });
        pieces.collect()
    } else {
        encoding.decode_without_bom_handling(&bytes[mark..]).0.into()
    };
    // DOS editors end a file with Ctrl-Z.
    let text = text.trim_end_matches('\u{1a}');
    if text.contains('\0') {
        return Err("is not a text file: it contains NUL bytes".into());
    }
    Ok(text.replace("\r\n", "\n").replace(['\r', '\u{85}', '\u{2028}', '\u{2029}'], "\n"))
}

/// UTF-16 without a byte-order mark shows in the zero half of each ASCII character.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    let zeros = |first: usize| bytes.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0), zeros(1)) {
        (even, odd) if odd > bytes.len() / 8 && even <= odd / 8 => UTF_16LE,
        (even, odd) if even > bytes.len() / 8 && odd <= even / 8 => UTF_16BE,
        _ => UTF_8,
    }
}
