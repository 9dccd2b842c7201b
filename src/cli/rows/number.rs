//! The integer in a cell. What might be another number than it seems is refused, never guessed.

use super::records::bare;
use crate::Integer;

/// The error is the end of a sentence about the cell.
pub fn read(cell: &str) -> Result<Integer, &'static str> {
    let cell = bare(cell);
    if cell.is_empty() {
        return Err("is empty");
    }
    if let Ok(value) = cell.parse() {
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
    Err(if magnitude.contains(['e', 'E']) && magnitude.replace(',', ".").parse::<f64>().is_ok() {
        "is in scientific notation, which may have lost digits; save the column with all its digits"
    } else if are_digits(&magnitude.replace([',', '.', ' ', '\'', '’', '\u{a0}', '\u{202f}'], "")) {
        "has separators between its digits; write plain digits"
    } else {
        "is not an integer"
    })
}
