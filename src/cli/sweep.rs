//! What `cost` and `bench` share to follow one input through a range: the points, the variants of the
//! options, and the result as a table, JSON or a plot.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Args, Parser};
use itertools::Itertools;
use serde_json::json;

use super::common::{self, Common, Settings, usage};
use super::extensions::Content;
use super::figure::{Basis, Figure};
use super::{files, plot, terminal};
use crate::{Error, Integer, Options};

#[derive(Args)]
#[command(next_help_heading = "Curves")]
pub struct Sweep {
    /// Follow one input through a range, ends included
    #[arg(long, value_name = "NAME=LO..HI")]
    sweep: Option<String>,
    /// At how many points
    #[arg(long, value_name = "N", default_value_t = 16, requires = "sweep", value_parser = clap::value_parser!(u16).range(2..))]
    points: u16,
    /// Space the points by factors, and plot on logarithmic axes
    #[arg(long, requires = "sweep")]
    log: bool,
    /// Draw a curve with these further options, such as 'K = 4: --unroll 4'; may be repeated
    #[arg(long, value_name = "[LABEL:] OPTIONS", requires = "sweep", allow_hyphen_values = true)]
    curve: Vec<String>,
    /// Write the curves as an SVG plot
    #[arg(long, value_name = "PATH", requires = "sweep", value_parser = PathBufValueParser::new().try_map(check_plot))]
    plot: Option<PathBuf>,
}

pub struct Curves {
    pub input: String,
    pub points: Vec<i64>,
    pub is_logarithmic: bool,
    pub unit: &'static str,
    /// Each with its label, and a value at each point. The first is the baseline.
    pub curves: Vec<(String, Vec<Figure>)>,
}

/// The options of one curve.
#[derive(Parser)]
#[command(no_binary_name = true, disable_help_flag = true)]
struct Variant {
    #[command(flatten)]
    settings: Settings,
}

fn check_plot(path: PathBuf) -> Result<PathBuf, &'static str> {
    match Content::promised_by(&path) {
        Some(Content::Picture | Content::Document) => {
            Err("a plot is SVG, so end its name with .svg; `rsvg-convert` makes PNG or PDF of that")
        }
        _ => Ok(path),
    }
}

impl Sweep {
    /// The points to measure at, if a sweep was asked for.
    pub fn curves(&self, unit: &'static str) -> Result<Option<Curves>, Error> {
        let Some((input, (low, high))) = common::named(self.sweep.as_slice(), common::parse_range)?.pop()
        else {
            return Ok(None);
        };
        let (low, high) =
            low.to_i64().zip(high.to_i64()).ok_or_else(|| usage("--sweep takes ends that fit in 64 bits"))?;
        if self.log && low < 1 {
            return Err(usage("--log needs a range that starts above 0"));
        }
        let steps = self.points - 1;
        let between = (1..steps).map(|step| match self.log {
            true => {
                let point = low as f64 * (high as f64 / low as f64).powf(f64::from(step) / f64::from(steps));
                // The last digits of a large power are noise.
                format!("{point:.11e}").parse().unwrap_or(point).round() as i64
            }
            false => {
                (i128::from(low)
                    + (i128::from(high) - i128::from(low)) * i128::from(step) / i128::from(steps))
                    as i64
            }
        });
        let points =
            between.map(|point| point.clamp(low, high)).chain([low, high]).sorted().dedup().collect();
        Ok(Some(Curves { input, points, is_logarithmic: self.log, unit, curves: Vec::new() }))
    }

    /// The label and the options of each curve. Without `--curve` there is one, with `base`.
    pub fn variants(&self, base: &Options, label: &str) -> Result<Vec<(String, Options)>, Error> {
        if self.curve.is_empty() {
            return Ok(vec![(label.into(), base.clone())]);
        }
        let variants = self.curve.iter().map(|curve| {
            let (label, words) = curve.rsplit_once(':').unwrap_or((curve, curve));
            let variant = Variant::try_parse_from(words.split_whitespace()).map_err(|why| {
                let why = why.to_string();
                usage(format!(
                    "--curve `{curve}`: {}",
                    why.lines().next().unwrap_or("").trim_start_matches("error: ")
                ))
            })?;
            Ok((format!("{:.100}", label.trim()), variant.settings.over(base.clone())))
        });
        variants.collect()
    }

    pub fn report(&self, curves: &Curves, as_json: bool, common: &Common) -> Result<ExitCode, Error> {
        if let Some(path) = &self.plot {
            let title = common.file.file_name().unwrap_or_default().to_string_lossy();
            files::write_text(Some(path), plot::draw(&title, curves)?, &common.file)?;
            if path.as_os_str() == "-" {
                return Ok(ExitCode::SUCCESS);
            }
        }
        terminal::print(if as_json { curves.to_json() } else { curves.to_table() })
    }
}

impl Curves {
    /// The swept input at each point, to go with the others.
    pub fn inputs(&self) -> Vec<(String, Integer)> {
        self.points.iter().map(|&point| (self.input.clone(), point.into())).collect()
    }

    fn to_json(&self) -> String {
        let curves = self
            .curves
            .iter()
            .map(|(label, figures)| {
                let each = |key: fn(&Figure) -> serde_json::Value| figures.iter().map(key).collect_vec();
                json!({
                    "label": label, "values": each(|figure| json!(figure.value)),
                    "cut_short": each(|figure| json!(figure.basis != Basis::Measured)),
                    "estimated": each(|figure| json!(figure.basis == Basis::Estimated)),
                })
            })
            .collect_vec();
        format!(
            "{}\n",
            json!({ "input": self.input, "points": self.points, "unit": self.unit, "curves": curves })
        )
    }

    fn to_table(&self) -> String {
        let points = std::iter::once(format!("{:.100}", self.input))
            .chain(self.points.iter().map(i64::to_string))
            .collect_vec();
        let curves = self.curves.iter().map(|(label, values)| {
            let is_mean = |figure: &Figure| figure.basis == Basis::Measured && figure.value.fract() != 0.0;
            let decimals = usize::from(values.iter().any(is_mean));
            let show = |figure: &Figure| match (figure.basis, figure.spread) {
                (Basis::Measured, None) => format!("{:.decimals$}", figure.value),
                (Basis::Measured, Some(_)) => figure.digits(),
                (Basis::Estimated, _) => format!("~{}", figure.digits()),
                (Basis::AtLeast, _) => format!(">{}", figure.digits()),
            };
            std::iter::once(label.clone()).chain(values.iter().map(show)).collect_vec()
        });
        let columns = std::iter::once(points).chain(curves).collect_vec();
        let widths = columns
            .iter()
            .map(|column| column.iter().map(|cell| cell.chars().count()).max().unwrap_or(0))
            .collect_vec();
        let line = |row: usize| {
            columns.iter().zip(&widths).map(|(column, width)| format!("{:>width$}", column[row])).join("  ")
        };
        let mut figures = self.curves.iter().flat_map(|(_, figures)| figures);
        let is_measured = figures.all(|figure| figure.basis == Basis::Measured);
        let key =
            if is_measured { "" } else { "; of a run that was cut short, ~ is an estimate and > a bound" };
        format!("{}  ({}{key})\n{}\n", line(0), self.unit, (1..=self.points.len()).map(line).join("\n"))
    }
}
