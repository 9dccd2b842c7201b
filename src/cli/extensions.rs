//! Whether the name of a file contradicts what goes into it.

use std::path::Path;

use super::terminal;
use crate::ElementType;

/// What a name promises.
#[derive(Clone, Copy, PartialEq)]
pub enum Content {
    Object,
    Ir,
    Bitcode,
    Assembly,
    Header,
    StaticLibrary,
    SharedLibrary,
    Program,
    Source,
    Text,
    Table,
    Json,
    Html,
    Dot,
    Svg,
    Picture,
    Document,
}

impl Content {
    pub fn promised_by(path: &Path) -> Option<Content> {
        Some(match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "o" | "obj" => Content::Object,
            "ll" => Content::Ir,
            "bc" => Content::Bitcode,
            "s" | "asm" => Content::Assembly,
            "h" | "hpp" => Content::Header,
            "a" | "lib" => Content::StaticLibrary,
            "so" | "dll" | "dylib" => Content::SharedLibrary,
            "exe" | "out" | "wasm" => Content::Program,
            "c" | "cc" | "cpp" | "rs" | "while" => Content::Source,
            "txt" => Content::Text,
            "csv" | "tsv" => Content::Table,
            "json" => Content::Json,
            "html" | "htm" => Content::Html,
            "dot" | "gv" => Content::Dot,
            "svg" => Content::Svg,
            "png" | "jpg" | "jpeg" | "gif" | "bmp" | "webp" | "tif" | "tiff" | "pdf" | "eps" | "ps"
            | "svgz" => Content::Picture,
            "xlsx" | "xls" | "ods" | "docx" | "parquet" | "zip" | "gz" => Content::Document,
            _ => return None,
        })
    }

    /// What a report is, by its start.
    pub fn of_text(text: &str) -> Content {
        let starts = [("<!doctype html", Content::Html), ("digraph", Content::Dot), ("<svg", Content::Svg)];
        let has =
            |start: &str| text.get(..start.len()).is_some_and(|found| found.eq_ignore_ascii_case(start));
        starts.into_iter().find(|(start, _)| has(start)).map_or(Content::Text, |(_, content)| content)
    }

    /// Warns if `path` promises something else. `advice` may say how to get that.
    pub fn check(self, path: &Path, advice: impl FnOnce(Content) -> Option<String>) {
        let is_text = matches!(
            self,
            Content::Ir | Content::Assembly | Content::Header | Content::Text | Content::Table | Content::Dot
        );
        // People name any text `.txt` or `.out`.
        let suits = |promised: Content| {
            promised == self
                || (is_text && (promised == Content::Text || path.extension() == Some("out".as_ref())))
        };
        if let Some(promised) = Content::promised_by(path).filter(|&promised| !suits(promised)) {
            let advice = advice(promised).map_or(String::new(), |advice| format!("; {advice}"));
            terminal::note(&format!(
                "Warning: {} gets {}, despite its name{advice}",
                path.display(),
                self.name()
            ));
        }
    }

    fn name(self) -> &'static str {
        match self {
            Content::Object => "an object file",
            Content::Ir => "LLVM IR",
            Content::Bitcode => "LLVM bitcode",
            Content::Assembly => "assembly",
            Content::Header => "a C header",
            Content::StaticLibrary => "a static library",
            Content::SharedLibrary => "a shared library",
            Content::Program => "a program",
            Content::Table => "a CSV table",
            Content::Html => "HTML",
            Content::Dot => "a Graphviz graph",
            Content::Svg => "SVG",
            _ => "plain text",
        }
    }
}

/// Warns of a file of raw elements that is named as if it listed them. Bytes may well be those of a text.
pub fn check_raw(path: &Path, element: ElementType) {
    if element.bytes() > 1
        && matches!(Content::promised_by(path), Some(Content::Text | Content::Table | Content::Json))
    {
        terminal::note(&format!(
            "Warning: {} is taken for raw little-endian `{element}`s, not for text, despite its name",
            path.display()
        ));
    }
}
