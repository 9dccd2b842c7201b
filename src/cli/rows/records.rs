//! Splits a stream into records of cells, each with the line that it starts on.

use std::borrow::Cow;
use std::io::{self, BufRead};
use std::ops::Range;

use csv_core::{ReadFieldResult, ReaderBuilder};

use crate::base::encoding::lenient;

/// Far more than any real row, so that a stray quote cannot fill the memory.
const MAX_RECORD_BYTES: usize = 64 << 20;

/// Many records in a few buffers.
#[derive(Default)]
pub struct Records {
    text: Vec<u8>,
    cells: Vec<Range<usize>>,
    /// Each record's line, and its place in `cells`.
    records: Vec<(u64, Range<usize>)>,
}

#[derive(Clone, Copy)]
pub struct Record<'a> {
    pub line: u64,
    text: &'a [u8],
    cells: &'a [Range<usize>],
}

impl Records {
    pub fn len(&self) -> usize {
        self.records.len()
    }

    pub fn bytes(&self) -> usize {
        self.text.len() + size_of_val(&self.cells[..])
    }

    pub fn get(&self, index: usize) -> Record<'_> {
        let (line, cells) = self.records[index].clone();
        Record { line, text: &self.text, cells: &self.cells[cells] }
    }

    pub fn are_utf8(&self) -> bool {
        str::from_utf8(&self.text).is_ok()
    }
}

impl<'a> Record<'a> {
    pub fn width(self) -> usize {
        self.cells.len()
    }

    /// A row that ends early has empty cells from there on.
    pub fn cell(self, column: usize) -> Cow<'a, str> {
        self.cells.get(column).map_or("".into(), |cell| lenient(&self.text[cell.clone()]))
    }

    pub fn cells(self) -> impl Iterator<Item = Cow<'a, str>> {
        (0..self.width()).map(move |column| self.cell(column))
    }
}

/// A cell without the spaces around it, and without quotes that those spaces hid from the parser.
pub fn bare(cell: &str) -> &str {
    // DOS editors end a file with Ctrl-Z.
    let cell = cell.trim_matches(|character: char| {
        character.is_whitespace() || "\u{feff}\u{200b}\u{1a}".contains(character)
    });
    cell.strip_prefix('"').and_then(|inner| inner.strip_suffix('"')).map_or(cell, str::trim)
}

pub struct Splitter<R> {
    input: R,
    parser: csv_core::Reader,
    delimiter: u8,
    lines: LineCounter,
}

impl<R: BufRead> Splitter<R> {
    /// `input` must end with a line end.
    pub fn new(input: R, delimiter: u8) -> Self {
        Splitter {
            input,
            parser: ReaderBuilder::new().delimiter(delimiter).build(),
            delimiter,
            lines: LineCounter::default(),
        }
    }

    /// Adds the next record that is not blank, and says whether there was one.
    pub fn read(&mut self, into: &mut Records) -> io::Result<bool> {
        let (first_byte, first_cell) = (into.text.len(), into.cells.len());
        while let Some(line) = self.read_cells(into)? {
            let record = Record { line, text: &into.text, cells: &into.cells[first_cell..] };
            if record.cells().any(|cell| !bare(&cell).is_empty()) {
                into.records.push((line, first_cell..into.cells.len()));
                return Ok(true);
            }
            into.text.truncate(first_byte);
            into.cells.truncate(first_cell);
        }
        Ok(false)
    }

    /// Adds the cells of one record, and gives its line.
    fn read_cells(&mut self, into: &mut Records) -> io::Result<Option<u64>> {
        let (mut cell_start, mut length, mut buffer) = (into.text.len(), 0, [0; 128]);
        let mut is_cell_start = true;
        self.lines.start = None;
        loop {
            let input = self.input.fill_buf()?;
            if input.is_empty() || length > MAX_RECORD_BYTES {
                let problem = if input.is_empty() {
                    "has a quote that is never closed"
                } else {
                    "is longer than 64 MiB; is a quote not closed?"
                };
                return self.lines.start.map_or(Ok(None), |line| {
                    Err(io::Error::other(format!("the row at line {line} {problem}")))
                });
            }
            // In `a, "b, c"` the quote opens a cell, which the parser sees only without the space.
            let spaces =
                if is_cell_start { input.iter().take_while(|&&byte| byte == b' ').count() } else { 0 };
            let skipped = if input.get(spaces) == Some(&b'"') && self.delimiter != b' ' { spaces } else { 0 };
            let (result, consumed, written) = self.parser.read_field(&input[skipped..], &mut buffer);
            let consumed = skipped + consumed;
            is_cell_start = matches!(result, ReadFieldResult::Field { .. });
            self.lines.pass(&input[..consumed]);
            self.input.consume(consumed);
            length += if self.lines.start.is_some() { consumed } else { 0 };
            into.text.extend(&buffer[..written]);
            if let ReadFieldResult::Field { record_end } = result {
                into.cells.push(cell_start..into.text.len());
                cell_start = into.text.len();
                if record_end {
                    return Ok(self.lines.start);
                }
            }
        }
    }
}

/// The parser's own count knows only `\n`, and not where a record starts after empty lines.
#[derive(Default)]
struct LineCounter {
    ended: u64,
    previous: u8,
    /// The line of the current record's first byte.
    start: Option<u64>,
}

impl LineCounter {
    fn pass(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            match (std::mem::replace(&mut self.previous, byte), byte) {
                (b'\r', b'\n') => {}
                (_, b'\r' | b'\n') => self.ended += 1,
                _ => _ = self.start.get_or_insert(self.ended + 1),
            }
        }
    }
}
