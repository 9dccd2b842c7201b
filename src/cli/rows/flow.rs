//! Passes a table through the threads. Each takes the next piece, computes it, and hands it in;
//! pieces are written in their order. No thread waits for another unless it is far ahead, which
//! keeps the memory from growing with the table.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use indicatif::ProgressBar;
use itertools::Itertools;
use rayon::ThreadPool;

use super::engine::Engine;
use super::piece::{Failure, Job, Piece};
use super::records::Records;
use super::table::Table;
use super::unreadable;
use crate::cli::common::failure;
use crate::cli::files::Stream;
use crate::cli::terminal;
use crate::driver::Locator;
use crate::{Error, ErrorKind};

const MAX_PIECE_BYTES: usize = 1 << 20;
/// How many finished pieces may wait for an earlier one, for each thread.
const MAX_WAITING: usize = 8;
/// A batch runs groups of up to this many rows in its lanes.
const GROUP: usize = 32;
const MAX_SHOWN_FAILURES: usize = 20;

pub fn run<E: Engine>(
    pool: &ThreadPool,
    job: &Job<E>,
    header: Vec<u8>,
    reader: Reader,
    writer: Writer,
) -> Result<(), Error> {
    let threads = pool.current_num_threads();
    let (reader, writer, has_written) =
        (Mutex::new(reader), Mutex::new(Writer { header, ..writer }), Condvar::new());
    pool.broadcast(|_| {
        loop {
            let Some((number, records)) = lock(&reader).next(threads, E::MAX_PIECE_ROWS) else {
                return;
            };
            let piece = records.and_then(|records| {
                job.run(&(0..records.len()).map(|index| records.get(index)).collect_vec())
            });
            let mut writer = lock(&writer);
            writer.hand_in(number, piece);
            has_written.notify_all();
            let is_crowded =
                |writer: &mut Writer| writer.waiting.len() > MAX_WAITING * threads && !writer.has_stopped();
            if has_written.wait_while(writer, is_crowded).map_or(true, |writer| writer.has_stopped()) {
                return;
            }
        }
    });
    let reader = lock(&reader);
    writer.into_inner().unwrap_or_else(PoisonError::into_inner).finish(&reader)
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct Reader {
    name: String,
    table: Table,
    pieces: usize,
    rows: usize,
    is_utf8: bool,
    has_ended: bool,
}

impl Reader {
    pub fn new(name: &str, table: Table) -> Reader {
        Reader { name: name.into(), table, pieces: 0, rows: 0, is_utf8: true, has_ended: false }
    }

    pub fn header(&self) -> &[String] {
        &self.table.header
    }

    /// The next piece with its number. Pieces start small and grow, so that the threads finish at
    /// about the same time however long the table turns out to be.
    fn next(&mut self, threads: usize, most: usize) -> Option<(usize, Result<Records, Error>)> {
        let share = (self.rows / (4 * threads)).clamp(1, most);
        let size = if share < GROUP / 4 { share } else { share.next_multiple_of(GROUP) };
        let (mut records, mut read) = (Records::default(), Ok(true));
        require!(!self.has_ended);
        while !self.has_ended && records.len() < size && records.bytes() < MAX_PIECE_BYTES {
            read = self.table.body.read(&mut records);
            self.has_ended = !matches!(read, Ok(true));
        }
        self.pieces += 1;
        self.rows += records.len();
        self.is_utf8 &= records.are_utf8();
        Some((self.pieces - 1, read.map(|_| records).map_err(|why| unreadable(&self.name, &why))))
    }
}

pub struct Writer {
    name: String,
    output: Stream,
    progress: ProgressBar,
    locator: Locator,
    /// It goes out with the first piece.
    header: Vec<u8>,
    written: usize,
    waiting: BTreeMap<usize, Result<Piece, Error>>,
    /// What ended the run early.
    fault: Option<Error>,
    failed_rows: usize,
    /// The kinds that have occurred.
    failures: Vec<ErrorKind>,
}

impl Writer {
    pub fn new(name: &str, output: Stream, progress: ProgressBar, locator: Locator) -> Writer {
        let (header, written, waiting, fault, failed_rows, failures) = Default::default();
        Writer {
            name: name.into(),
            output,
            progress,
            locator,
            header,
            written,
            waiting,
            fault,
            failed_rows,
            failures,
        }
    }

    fn has_stopped(&self) -> bool {
        self.fault.is_some() || self.output.is_closed()
    }

    fn hand_in(&mut self, number: usize, piece: Result<Piece, Error>) {
        self.waiting.insert(number, piece);
        while let Some(piece) = self.waiting.remove(&self.written).filter(|_| !self.has_stopped()) {
            self.written += 1;
            self.fault = piece.and_then(|piece| self.write(piece)).err();
        }
    }

    fn write(&mut self, Piece { text, failures }: Piece) -> Result<(), Error> {
        let (header, is_terminal) = (std::mem::take(&mut self.header), self.output.is_terminal());
        let mut write = || self.output.write(&header).and_then(|()| self.output.write(&text));
        if is_terminal { self.progress.suspend(write) } else { write() }?;
        for Failure { place, error, inputs } in failures {
            if !self.failures.contains(&error.kind()) {
                self.failures.push(error.kind());
            }
            self.failed_rows += 1;
            if self.failed_rows <= MAX_SHOWN_FAILURES {
                let message = format!("{}, {place}: {}", self.name, self.locator.locate(error, &inputs));
                self.progress.suspend(|| terminal::report(&failure(message)));
            }
        }
        Ok(())
    }

    fn finish(self, reader: &Reader) -> Result<(), Error> {
        self.progress.finish_and_clear();
        self.fault.map_or(Ok(()), Err)?;
        self.output.finish()?;
        if reader.rows == 0 {
            let header = reader.header().join("`, `");
            terminal::note(&format!("Warning: {} has no rows below its header, `{header:.300}`", self.name));
        }
        if !reader.is_utf8 {
            terminal::note(&format!(
                "Note: {} is not UTF-8, and was read as windows-1252; --encoding names another code page",
                self.name
            ));
        }
        let gravest_first = [ErrorKind::Source, ErrorKind::TooLarge, ErrorKind::DivisionByZero];
        gravest_first.into_iter().find(|kind| self.failures.contains(kind)).map_or(Ok(()), |kind| {
            Err(Error::new(
                kind,
                format!("{} of {} rows failed; their outputs are marked", self.failed_rows, reader.rows),
            ))
        })
    }
}
