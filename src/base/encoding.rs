//! How a text file was saved. The library reads programs with this, and the command reads tables.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The encoding of a file that starts so, and the length of its byte-order mark.
pub fn detect(start: &[u8]) -> (&'static Encoding, usize) {
    // UTF-16 without a mark shows in the zero half of each ASCII character.
    let zeros = |first: usize| start.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    Encoding::for_bom(start).unwrap_or_else(|| match (zeros(0), zeros(1)) {
        (even, odd) if odd > start.len() / 8 && even <= odd / 8 => (UTF_16LE, 0),
        (even, odd) if even > start.len() / 8 && odd <= even / 8 => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    })
}

/// Bytes that are not UTF-8 are read as Windows-1252, in which every byte means something.
pub fn lenient(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map(Cow::Borrowed).unwrap_or_else(|_| {
        let pieces = bytes.utf8_chunks().flat_map(|chunk| {
            [chunk.valid().into(), WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]
        });
        Cow::Owned(pieces.collect())
    })
}
