//! Which column or constant feeds each input, and what the output columns are called.

use itertools::Itertools;

use super::header::is_named;
use super::records::bare;
use crate::cli::common::usage;
use crate::{Compiled, Error, Integer};

pub enum Feed<V> {
    Column(usize),
    Constant(V),
}

/// One for each input, in order.
pub fn feeds(
    compiled: &Compiled,
    header: &[String],
    constants: Vec<(String, Integer)>,
) -> Result<Vec<Feed<Integer>>, Error> {
    let mut feeds = Vec::new();
    for input in compiled.inputs() {
        let is_constant = constants.iter().any(|(name, _)| name == input);
        match (columns_for(input, header, compiled.inputs()).as_slice(), is_constant) {
            ([], true) => {}
            (&[column], false) => feeds.push((input.clone(), Feed::Column(column))),
            (_, true) => {
                return Err(usage(format!(
                    "input `{input}` is given twice: as a column, and as {input}=VALUE"
                )));
            }
            ([], false) => {
                let names = header.iter().map(|name| bare(name)).join("`, `");
                return Err(usage(format!(
                    "input `{input}` is missing: the table's columns are `{names:.300}`; add one, or give {input}=VALUE"
                )));
            }
            (columns, false) => {
                let numbers = columns.iter().map(|column| column + 1).join(" and ");
                return Err(usage(format!(
                    "input `{input}` is given twice: columns {numbers} have that name"
                )));
            }
        }
    }
    compiled.arrange(
        feeds.into_iter().chain(constants.into_iter().map(|(name, value)| (name, Feed::Constant(value)))),
    )
}

/// Letter case counts only where it tells columns or inputs apart.
fn columns_for(input: &str, header: &[String], inputs: &[String]) -> Vec<usize> {
    let exact = header.iter().positions(|name| bare(name) == input).collect_vec();
    if !exact.is_empty() || inputs.iter().any(|other| other != input && is_named(other, input)) {
        return exact;
    }
    header.iter().positions(|name| is_named(name, input)).collect()
}

/// The table's columns and then the outputs. One whose name is taken gets `_out`, `_out2` and so on.
pub fn output_header(header: &[String], outputs: &[String]) -> Vec<String> {
    let mut names = header.to_vec();
    for output in outputs {
        let is_free = |name: &String| {
            !header.iter().any(|column| is_named(column, name))
                && !names.contains(name)
                && (name == output || !outputs.contains(name))
        };
        let numbered = (2..).map(|number: usize| format!("{output}_out{number}"));
        names.extend([output.clone(), format!("{output}_out")].into_iter().chain(numbered).find(is_free));
    }
    names
}
