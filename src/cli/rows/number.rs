//! The integer in a cell. What might be another number than it seems is refused, never guessed.

use super::records::bare;
use crate::Integer;
use crate::cli::number;

/// The error is the end of a sentence about the cell.
pub fn read(cell: &str) -> Result<Integer, &'static str> {
    let cell = bare(cell);
    if cell.is_empty() {
        return Err("is empty");
    }
    if let Some((digits, exponent)) = scientific(cell) {
        return if may_be_rounded(digits, exponent) {
            Err("is in scientific notation, which may have lost digits; save the column with all its digits")
        } else {
            number::read(&cell.replace(',', "."))
        };
    }
    if let Ok(value) = number::read(cell) {
        return Ok(value);
    }
    let magnitude = cell.strip_prefix(['-', '−', '+']).unwrap_or(cell);
    let are_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    if let Some((whole, fraction)) =
        magnitude.split_once(['.', ',']).filter(|&(whole, rest)| are_digits(whole) && are_digits(rest))
    {
        return if fraction.len() == 3 && (1..=3).contains(&whole.len()) && !whole.starts_with('0') {
            Err("is ambiguous: its mark may separate thousands or decimals; write plain digits")
        } else if fraction.bytes().all(|digit| digit == b'0') {
            cell[..cell.len() - fraction.len() - 1].parse().map_err(|_| "is not an integer")
        } else {
            Err("has a fraction, and is not an integer")
        };
    }
    Err(if are_digits(&magnitude.replace([',', '.', ' ', '\'', '’', '\u{a0}', '\u{202f}'], "")) {
        "has separators between its digits; write plain digits"
    } else {
        "is not an integer"
    })
}

/// Whether the cell is meant for a number, even if that is no integer.
pub fn is_numeric(cell: &str) -> bool {
    let magnitude = bare(cell).trim_start_matches(['-', '−', '+']);
    let belongs =
        |next: char| next.is_ascii_hexdigit() || next.is_whitespace() || "xX_.,'’+-*^".contains(next);
    magnitude.starts_with(|first: char| first.is_ascii_digit()) && magnitude.chars().all(belongs)
}

/// The parts before and after the `E` of a cell such as `1.2E+17`.
fn scientific(cell: &str) -> Option<(&str, &str)> {
    let (digits, exponent) = cell.trim_start_matches(['-', '−', '+']).split_once(['e', 'E'])?;
    require!(digits.replace(',', ".").parse::<f64>().is_ok() && exponent.parse::<i32>().is_ok());
    Some((digits, exponent))
}

/// People type `1e9` or `2.5e3`. Programs write `1E+15` or `1.23457E15`, also for numbers that are only close
/// to those, so theirs must show every digit.
fn may_be_rounded(digits: &str, exponent: &str) -> bool {
    const MAX_TYPED_DECIMALS: usize = 2;
    let decimals = digits.split_once(['.', ',']).map_or(0, |(_, fraction)| fraction.len());
    let is_typed = decimals <= MAX_TYPED_DECIMALS && !exponent.starts_with('+');
    !is_typed && exponent.parse().is_ok_and(|exponent: usize| exponent > decimals)
}
