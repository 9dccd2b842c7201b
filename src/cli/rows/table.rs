//! Opens a table however it was saved: finds its encoding, its delimiter and its header.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Encoding, UTF_8};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::header::rank;
use super::records::{Records, Splitter};
use crate::base::encoding::detect;

const DELIMITERS: [u8; 4] = *b",;\t|";
/// The header must lie within this much of the start.
const SAMPLE_BYTES: u64 = 1 << 20;
const SAMPLE_RECORDS: usize = 100;

type Stream = Box<dyn Read + Send>;

pub struct Table {
    pub header: Vec<String>,
    pub body: Splitter<Box<dyn BufRead + Send>>,
}

/// The header is the first row that names most of `wanted`, and is not data. What stands above it is a title.
pub fn open(
    input: Stream,
    wanted: &[&String],
    encoding: Option<&'static Encoding>,
    delimiter: Option<u8>,
) -> io::Result<Table> {
    let (sample, text) = peek(Box::new(decoded(input, encoding)?.chain(&b"\n"[..])))?;
    if sample.contains(&0) {
        return Err(io::Error::other("it is not a text file; save a spreadsheet as CSV first"));
    }
    let mut candidates = Vec::new();
    for delimiter in delimiter.map_or(DELIMITERS.to_vec(), |given| vec![given]) {
        let (mut splitter, mut records) = (Splitter::new(&sample[..], delimiter), Records::default());
        // The sample may end in the middle of a record, which is no fault of the table.
        while records.len() < SAMPLE_RECORDS && splitter.read(&mut records).unwrap_or(false) {}
        let rows: Vec<_> = (0..records.len()).map(|index| records.get(index)).collect();
        candidates.extend((0..rows.len()).map(|index| (rank(&rows, index, wanted), delimiter, index)));
    }
    let (_, delimiter, titles) =
        candidates.into_iter().min().ok_or_else(|| io::Error::other("it has no rows"))?;
    let mut body = Splitter::new(Box::new(BufReader::with_capacity(1 << 16, text)) as _, delimiter);
    let mut top = Records::default();
    (0..=titles).try_for_each(|_| body.read(&mut top).map(drop))?;
    Ok(Table { header: top.get(titles).cells().map(String::from).collect(), body })
}

/// As UTF-8, except that an unmarked legacy code page stays for the cells to read.
fn decoded(input: Stream, given: Option<&'static Encoding>) -> io::Result<Stream> {
    let (start, input) = peek(input)?;
    let encoding = Some(given.unwrap_or(detect(&start).0)).filter(|&encoding| encoding != UTF_8);
    let mut builder = DecodeReaderBytesBuilder::new();
    Ok(Box::new(
        builder.encoding(encoding).bom_override(true).utf8_passthru(true).strip_bom(true).build(input),
    ))
}

/// The start of a stream, and the whole stream.
fn peek(mut input: Stream) -> io::Result<(Vec<u8>, Stream)> {
    let mut start = Vec::new();
    input.by_ref().take(SAMPLE_BYTES).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(input))))
}
