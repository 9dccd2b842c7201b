//! Pictures in Graphviz's DOT language: one graph, with a cluster for each.

use std::hash::BuildHasher;

use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::picture::{Outline, Picture};

/// Graphviz refuses very long strings.
const MAX_LABEL_LINES: usize = 40;
const MAX_LINE_CHARACTERS: usize = 200;

pub fn graph(clusters: &str) -> String {
    format!("digraph aggc {{\n  node [fontname=\"monospace\"];\n{clusters}}}\n")
}

pub fn clusters(title: &str, pictures: &[Picture]) -> String {
    let mut lines = Vec::new();
    // Several programs may share one graph, so names come from what they show.
    let program = FxBuildHasher.hash_one((
        title,
        pictures
            .iter()
            .map(|picture| picture.nodes.iter().map(|(_, label)| label).collect_vec())
            .collect_vec(),
    ));
    for (number, picture) in pictures.iter().enumerate() {
        let number = format!("{:x}_{number}", program >> 40);
        lines.push(format!("  subgraph cluster_{number} {{"));
        lines.push(format!("    label={};", quote(std::slice::from_ref(&picture.title))));
        for (index, (outline, label)) in picture.nodes.iter().enumerate() {
            let style = match outline {
                Outline::Box => "shape=box",
                Outline::Oval => "shape=ellipse",
                Outline::Marked => "shape=box, style=filled, fillcolor=lightgray",
            };
            lines.push(format!("    n{number}_{index} [{style}, label={}];", quote(label)));
        }
        for arrow in &picture.arrows {
            let style = if arrow.is_dashed { " [style=dashed]" } else { "" };
            lines.push(format!("    n{number}_{} -> n{number}_{}{style};", arrow.from, arrow.to));
        }
        lines.push("  }".into());
    }
    lines.join("\n") + "\n"
}

fn quote(lines: &[String]) -> String {
    let escaped = lines
        .iter()
        .take(MAX_LABEL_LINES)
        .map(|line| format!("{line:.MAX_LINE_CHARACTERS$}").replace('\\', "\\\\").replace('"', "\\\""));
    format!("\"{}\"", escaped.chain((lines.len() > MAX_LABEL_LINES).then(|| "…".into())).join("\\n"))
}
