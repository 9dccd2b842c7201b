//! The explanation as one page that needs nothing else.

use itertools::Itertools;

use super::picture::{self, Picture};
use super::removals::removals;
use super::{Explained, Page, Remark, counted, log, loops, summary, svg};
use crate::base::Strategy;
use crate::ir::Lines;

/// A larger picture starts folded.
const MAX_OPEN_NODES: usize = 25;
/// So do all diagrams of a program that has more.
const MAX_OPEN_PICTURES: usize = 10;
/// A larger one could not be read, and is a list instead.
const MAX_DRAWN_NODES: usize = 150;
const MAX_OPEN_IR_LINES: usize = 150;
/// A table of powers is one very long line.
const MAX_IR_LINE_CHARACTERS: usize = 240;

pub fn page(page: &Page) -> String {
    let (style, script, title) = (include_str!("page.css"), include_str!("page.js"), escape(page.title));
    let (headline, verdicts) = (summary::headline(&page.remarks), page.remarks.iter().map(verdict).join(""));
    let lines = page.source.iter().flat_map(|source| source.text().lines());
    let source = lines.map(|line| format!("<span>{}\n</span>", escape(line))).join("");
    let (parts, ir) = (&page.parts, ir(&page.ir));
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>{title}, explained by aggc</title>
<style>{style}</style>
<svg id="markers" aria-hidden="true"><marker id="head" viewBox="0 0 8 6" refX="8" refY="3" markerWidth="8" markerHeight="6" orient="auto-start-reverse"><polygon points="0 0 8 3 0 6"/></marker></svg>
<header><h1>{title}</h1>
<p>It has {headline}.</p>
<ul id="verdicts">
{verdicts}</ul></header>
<main>
<aside><h2>Source</h2><pre id="source">{source}</pre></aside>
<article>
{parts}{ir}</article>
</main>
<script>{script}</script>
</html>
"#
    )
}

pub fn part(Explained { title, optimized, options }: &Explained) -> String {
    let mut html = format!("<h2>{}, with <code>--strategy {}</code></h2>\n", escape(title), options.strategy);
    html += "<p class=\"legend\">Cut points are coloured. A dashed arrow is where a test fails, or a later operand.</p>\n";
    let pictures = picture::all(optimized);
    for picture in &pictures {
        let is_open = picture.nodes.len() <= MAX_OPEN_NODES && pictures.len() <= MAX_OPEN_PICTURES;
        let contents =
            if picture.nodes.len() <= MAX_DRAWN_NODES { svg::draw(picture) } else { listing(picture) };
        let size = counted(picture.nodes.len(), "node");
        html += &section(&picture.title, &size, picture.lines, is_open, &contents);
    }
    for verdict in loops::verdicts(optimized) {
        for (index, facts) in verdict.details.iter().enumerate() {
            let facts = facts
                .iter()
                .map(|(label, fact)| format!("<dt>{label}</dt><dd>{}</dd>", escape(fact)))
                .join("");
            let title = format!("Jump {} of the loop at line {}", index + 1, verdict.lines.first);
            html += &section(&title, "", verdict.lines, true, &format!("<dl>{facts}</dl>"));
        }
    }
    if options.strategy != Strategy::Naive {
        let removals =
            removals(optimized, options).iter().map(|line| format!("<li>{}</li>", escape(line))).join("");
        html +=
            &section("What each step removed", "", Lines::default(), false, &format!("<ul>{removals}</ul>"));
    }
    html
}

fn verdict(Remark { place, lines, verdict, facts }: &Remark) -> String {
    let (class, marks) = (if log::is_change(verdict) { "jumps" } else { "steps" }, marks(*lines));
    let facts =
        facts.iter().map(|(label, fact)| format!("<dt>{label}</dt><dd>{}</dd>", prose(fact))).join("");
    let (place, verdict) = (escape(place), prose(verdict));
    format!(
        "<li class=\"{class}\" tabindex=\"0\"{marks}><b>{place}</b> loop {verdict}<dl>{facts}</dl></li>\n"
    )
}

/// Words that quote code between backticks.
fn prose(text: &str) -> String {
    let pieces = text.split('`').map(escape).enumerate();
    pieces.map(|(index, piece)| if index % 2 == 1 { format!("<code>{piece}</code>") } else { piece }).join("")
}

/// The attribute that makes an element mark source lines when it is pointed at.
fn marks(Lines { first, last }: Lines) -> String {
    if first == 0 { String::new() } else { format!(" data-lines=\"{first} {}\"", last.max(first)) }
}

fn section(title: &str, size: &str, lines: Lines, is_open: bool, contents: &str) -> String {
    let (open, marks, title) = (if is_open { " open" } else { "" }, marks(lines), escape(title));
    format!(
        "<details{open}{marks}><summary>{title} <small>{size}</small></summary><div>{contents}</div></details>\n"
    )
}

fn listing(picture: &Picture) -> String {
    let targets =
        picture.arrows.iter().map(|arrow| (arrow.from, format!(" [{}]", arrow.to))).into_group_map();
    let mut lines = picture.nodes.iter().enumerate().map(|(index, (_, label))| {
        let next = targets.get(&index).map_or(String::new(), |targets| format!(" →{}", targets.concat()));
        format!("[{index}] {}{next}", label.join("; "))
    });
    format!("<pre>{}</pre>", escape(&lines.join("\n")))
}

fn ir(text: &str) -> String {
    let lines = text.lines().map(|line| match line.char_indices().nth(MAX_IR_LINE_CHARACTERS) {
        Some((end, _)) => escape(&line[..end]) + "…",
        None => escape(line),
    });
    let lines = lines.collect_vec();
    let (size, contents) = (format!("{} lines", lines.len()), format!("<pre>{}</pre>", lines.join("\n")));
    section("LLVM IR", &size, Lines::default(), lines.len() <= MAX_OPEN_IR_LINES, &contents)
}

pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
