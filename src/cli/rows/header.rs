//! Tells the header from the titles above it, and from a row of data in which a cell happens to be a name.

use std::cmp::Reverse;

use itertools::Itertools;

use super::number;
use super::records::{Record, bare};

/// How likely the row at `index` is to be the header; the likeliest comes first. A title has one cell,
/// and may happen to be a name; so may a setting such as `n,6`.
pub fn rank(rows: &[Record], index: usize, wanted: &[&String]) -> impl Ord + use<> {
    let row = rows[index];
    let columns =
        wanted.iter().filter_map(|name| row.cells().position(|cell| is_named(&cell, name))).collect_vec();
    let is_data = index > 0 && !columns.is_empty() && is_data(rows, index, &columns);
    let is_setting = !columns.is_empty() && has_numbers(row);
    (
        is_data,
        Reverse(columns.len()),
        filled(row) < 2,
        is_setting,
        row.line,
        Reverse((filled(row), row.width())),
    )
}

pub fn is_named(cell: &str, name: &str) -> bool {
    bare(cell).to_lowercase() == name.to_lowercase()
}

/// Whether the row, which has names of inputs in `columns`, rather belongs to a table that starts above it.
fn is_data(rows: &[Record], index: usize, columns: &[usize]) -> bool {
    let (above, row, below) = (&rows[..index], rows[index], &rows[index + 1..]);
    let has_numbers_below = |column: usize| below.iter().any(|&other| has_number(other, column));
    let heads_numbers = columns.iter().any(|&column| has_numbers_below(column));
    let could_head = |other: &Record| filled(*other) >= filled(row);
    let Some((&previous, earlier)) = above.split_last().filter(|_| above.iter().any(could_head)) else {
        return has_numbers(row) && !heads_numbers;
    };
    let follows_at_once = previous.line + 1 == row.line;
    // A name amid a column of numbers, with no other sign that a new table starts here.
    let interrupts = earlier.iter().any(could_head)
        && columns.iter().all(|&column| has_number(previous, column))
        && (0..row.width()).all(|column| columns.contains(&column) || !has_numbers_below(column));
    !heads_numbers || (follows_at_once && (has_numbers(row) || interrupts))
}

fn filled(row: Record) -> usize {
    row.cells().filter(|cell| !bare(cell).is_empty()).count()
}

fn has_numbers(row: Record) -> bool {
    (0..row.width()).any(|column| has_number(row, column))
}

fn has_number(row: Record, column: usize) -> bool {
    number::is_numeric(&row.cell(column))
}
