//! Curves as an SVG plot.

use itertools::Itertools;
use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::prelude::*;

use super::common::failure;
use super::figure::Basis;
use super::sweep::Curves;
use crate::Error;

const SIZE: (u32, u32) = (760, 440);
const FONT: &str = "sans-serif";
/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 0, 0),
    RGBColor(230, 159, 0),
    RGBColor(0, 114, 178),
    RGBColor(0, 158, 115),
    RGBColor(213, 94, 0),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
];

pub fn draw(title: &str, curves: &Curves) -> Result<String, Error> {
    let (left, right) =
        curves.points.iter().map(|&point| point as f64).minmax().into_option().unwrap_or_default();
    let values = curves.curves.iter().flat_map(|(_, values)| values).map(|figure| figure.value);
    let (bottom, top) = values.minmax().into_option().unwrap_or_default();
    // An axis needs some length, however the values fall.
    let across = left..right.max(left + 1.0 + left.abs() * 1e-6);
    let mut svg = String::new();
    if curves.is_logarithmic {
        let decades = 10f64.powf(bottom.max(0.1).log10().floor())..2.0 * top.max(1.0);
        on_axes(&mut svg, title, curves, across.log_scale(), decades.log_scale())
    } else {
        on_axes(&mut svg, title, curves, across, 0.0..1.05 * top.max(1.0))
    }
    .map_err(failure)?;
    Ok(svg)
}

fn on_axes<A>(
    svg: &mut String,
    title: &str,
    curves: &Curves,
    across: A,
    up: A,
) -> Result<(), DrawingAreaErrorKind<std::io::Error>>
where
    A: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
{
    let area = SVGBackend::with_string(svg, SIZE).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&area)
        .caption(title, (FONT, 20))
        .margin(14)
        .margin_right(28)
        .x_label_area_size(44)
        .y_label_area_size(68)
        .build_cartesian_2d(across, up)?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.1))
        .label_style((FONT, 16))
        .x_desc(&curves.input)
        .y_desc(curves.unit)
        .x_label_formatter(&tick)
        .y_label_formatter(&tick)
        .draw()?;
    for ((label, values), colour) in curves.curves.iter().zip(COLOURS.iter().cycle()) {
        let least = chart.y_range().start;
        let points =
            curves.points.iter().zip(values).map(|(&point, figure)| (point as f64, figure.value.max(least)));
        let guessed = points.clone().zip(values).filter(|(_, figure)| figure.basis != Basis::Measured);
        let rings = guessed.map(|(point, _)| Circle::new(point, 5, colour)).collect_vec();
        let label = if rings.is_empty() {
            label.clone()
        } else {
            format!("{label} (○ cut short: an estimate or a bound)")
        };
        chart.draw_series(rings)?;
        let stroke = colour.stroke_width(2);
        chart
            .draw_series(LineSeries::new(points, stroke))?
            .label(label)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], stroke));
    }
    let mut legend = chart.configure_series_labels();
    legend
        .position(SeriesLabelPosition::UpperLeft)
        .label_font((FONT, 16))
        .background_style(WHITE.mix(0.85))
        .draw()?;
    area.present()
}

fn tick(value: &f64) -> String {
    let rounded: f64 = format!("{value:.6e}").parse().unwrap_or(*value);
    if rounded.abs() >= 1e5 { format!("{rounded:e}") } else { rounded.to_string() }
}
