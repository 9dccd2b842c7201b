//! A time or a count, with how well it is known.

use serde_json::{Value, json};

/// The best comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Basis {
    Measured,
    /// The run was cut short, and smaller runs suggest this.
    Estimated,
    /// The run was cut short, and had come to this.
    AtLeast,
}

#[derive(Clone, Copy)]
pub struct Figure {
    pub value: f64,
    /// How far repeated measurements stray; `None` if there were none.
    pub spread: Option<f64>,
    pub basis: Basis,
}

impl Figure {
    pub fn new(value: f64, basis: Basis) -> Figure {
        Figure { value, spread: None, basis }
    }

    /// `self / other`, unless that is a bound from above or none at all.
    pub fn over(self, other: Figure) -> Option<Figure> {
        require!(other.basis != Basis::AtLeast);
        let basis = self.basis.max(other.basis);
        let value = self.value / other.value;
        let spreads = self.spread.zip(other.spread);
        let spread = spreads.map(|(own, others)| value * (own / self.value).hypot(others / other.value));
        Some(Figure { value, spread, basis })
    }

    pub fn in_units_of(self, unit: f64) -> Figure {
        Figure { value: self.value / unit, spread: self.spread.map(|spread| spread / unit), ..self }
    }

    /// The value, down to the first digit of its spread. An estimate has two digits, and no value more than four.
    pub fn digits(self) -> String {
        rounded(
            self.value,
            self.last_place(),
            if self.basis == Basis::AtLeast { f64::floor } else { f64::round },
        )
    }

    pub fn spread_digits(self) -> Option<String> {
        let least = 10f64.powi(self.last_place());
        self.spread.map(|spread| rounded(spread.max(least), self.last_place(), f64::round))
    }

    /// The digits after a word that says how well they are known.
    pub fn in_words(self) -> String {
        format!("{}{}", ["", "about ", "more than "][self.basis as usize], self.digits())
    }

    /// Adds the keys that say the same.
    pub fn mark(self, mut object: Value) -> Value {
        object["cut_short"] = json!(self.basis != Basis::Measured);
        object["estimated"] = json!(self.basis == Basis::Estimated);
        object
    }

    /// The power of ten of the last digit that means something.
    fn last_place(self) -> i32 {
        let place = |number: f64| number.max(1e-9).log10().floor() as i32;
        let first = place(self.value);
        self.spread.map_or(first - 1, |spread| place(spread).clamp(first - 3, first))
    }
}

fn rounded(value: f64, place: i32, round: fn(f64) -> f64) -> String {
    let (unit, decimals) = (10f64.powi(place), usize::try_from(-place).unwrap_or(0));
    // A quotient that should be whole may fall just short of it.
    let units = round(value / unit + 1e-9);
    if units * unit < 1e6 {
        return format!("{:.decimals$}", units * unit);
    }
    format!("{:.*e}", units.log10().floor() as usize, units * unit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_end_where_the_spread_begins() {
        for (value, spread, shown) in [
            (123.456, 0.04, ["123.5", "0.1"]),
            (12.3456, 0.034, ["12.35", "0.03"]),
            (123.456, 27.0, ["120", "30"]),
            (7.0, 0.0, ["7.000", "0.001"]),
            (7.4, 12.0, ["7", "12"]),
            (12_345_678.0, 200_000.0, ["1.23e7", "200000"]),
        ] {
            let figure = Figure { value, spread: Some(spread), basis: Basis::Measured };
            assert_eq!([figure.digits(), figure.spread_digits().unwrap()], shown);
        }
        assert_eq!(Figure::new(1.78e18, Basis::Estimated).in_words(), "about 1.8e18");
        assert_eq!(Figure::new(178.0, Basis::AtLeast).in_words(), "more than 170");
    }
}
