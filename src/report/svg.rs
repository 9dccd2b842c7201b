//! Pictures as inline SVG. The `layout` crate places them; the page's style sheet colours them.

use itertools::Itertools;
use layout::core::base::Orientation;
use layout::core::format::{ClipHandle, RenderBackend};
use layout::core::geometry::Point;
use layout::core::style::{LineStyleKind, StyleAttr};
use layout::std_shapes::shapes::{Arrow, Element, ShapeKind};
use layout::topo::layout::VisualGraph;

use super::html::escape;
use super::picture::{Outline, Picture};

/// The size of one character in the style sheet's font, in pixels.
const CHARACTER: Point = Point { x: 7.25, y: 16.0 };
const PADDING: Point = Point { x: 18.0, y: 10.0 };
const MAX_LINE_CHARACTERS: usize = 56;
const MAX_LABEL_LINES: usize = 14;
/// Untangling the arrows of a larger picture takes too long.
const MAX_UNTANGLED_NODES: usize = 60;
const MARGIN: f64 = 8.0;

pub fn draw(picture: &Picture) -> String {
    let labels = picture.nodes.iter().map(|(_, label)| fitted(label)).collect_vec();
    let mut graph = VisualGraph::new(Orientation::TopToBottom);
    let handles = labels.iter().map(|label| {
        let longest = label.iter().map(|line| line.chars().count()).max().unwrap_or(0);
        let size = Point::new(longest as f64 * CHARACTER.x, label.len() as f64 * CHARACTER.y).add(PADDING);
        graph.add_node(Element::create(
            ShapeKind::new_box(""),
            StyleAttr::simple(),
            Orientation::LeftToRight,
            size,
        ))
    });
    let handles = handles.collect_vec();
    // The crate's search for cycles takes exponential time, unless arrows come downward and in order.
    graph.dag.set_validate(false);
    for arrow in picture.arrows.iter().sorted_by_key(|arrow| arrow.from.min(arrow.to)) {
        let line_style = if arrow.is_dashed { LineStyleKind::Dashed } else { LineStyleKind::Normal };
        let (line, from, to) =
            (Arrow { line_style, ..Arrow::default() }, handles[arrow.from], handles[arrow.to]);
        if arrow.from <= arrow.to {
            graph.add_edge(line, from, to)
        } else {
            graph.add_edge(line.reverse(), to, from)
        }
    }
    let mut canvas = Canvas::default();
    graph.do_it(false, handles.len() > MAX_UNTANGLED_NODES, false, &mut canvas);
    for (((outline, whole), label), handle) in picture.nodes.iter().zip(&labels).zip(handles) {
        canvas.node(graph.pos(handle).bbox(false), *outline, label, whole);
    }
    canvas.finish(&picture.title)
}

/// A long label is cut short, and shown whole when it is pointed at.
fn fitted(label: &[String]) -> Vec<String> {
    let lines = label.iter().take(MAX_LABEL_LINES).map(|line| {
        if line.chars().count() > MAX_LINE_CHARACTERS {
            format!("{line:.MAX_LINE_CHARACTERS$}…")
        } else {
            line.clone()
        }
    });
    lines.chain((label.len() > MAX_LABEL_LINES).then(|| "…".into())).collect()
}

#[derive(Default)]
struct Canvas {
    shapes: String,
    /// The corners of all that is drawn.
    points: Vec<Point>,
}

impl Canvas {
    fn node(
        &mut self,
        (corner, opposite): (Point, Point),
        outline: Outline,
        label: &[String],
        whole: &[String],
    ) {
        let (class, radius) = match outline {
            Outline::Box => ("box", 3),
            Outline::Oval => ("test", 13),
            Outline::Marked => ("cut", 3),
        };
        let (Point { x, y }, size) = (corner, opposite.sub(corner));
        self.points.extend([corner, opposite]);
        self.shapes += &format!(r#"<g class="{class}">"#);
        if label != whole {
            self.shapes += &format!("<title>{}</title>", escape(&whole.join("\n")));
        }
        self.shapes += &format!(
            r#"<rect x="{x:.0}" y="{y:.0}" width="{:.0}" height="{:.0}" rx="{radius}"/>"#,
            size.x, size.y
        );
        for (index, line) in label.iter().enumerate() {
            let baseline = y + PADDING.y / 2.0 + (index as f64 + 0.75) * CHARACTER.y;
            self.shapes +=
                &format!(r#"<text x="{:.0}" y="{baseline:.0}">{}</text>"#, x + PADDING.x / 2.0, escape(line));
        }
        self.shapes += "</g>\n";
    }

    fn finish(self, title: &str) -> String {
        let extent = |coordinate: fn(&Point) -> f64| {
            let (least, greatest) =
                self.points.iter().map(coordinate).minmax().into_option().unwrap_or_default();
            (least - MARGIN, greatest - least + 2.0 * MARGIN)
        };
        let ((x, width), (y, height)) = (extent(|point| point.x), extent(|point| point.y));
        format!(
            r#"<svg role="img" aria-label="{}" viewBox="{x:.0} {y:.0} {width:.0} {height:.0}" style="--width: {width:.0}px">{}</svg>"#,
            escape(title),
            self.shapes
        )
    }
}

/// Only the arrows come this way. The nodes are drawn afterwards, from their places.
impl RenderBackend for Canvas {
    /// Each point of the path comes with its control point.
    fn draw_arrow(
        &mut self,
        path: &[(Point, Point)],
        is_dashed: bool,
        heads: (bool, bool),
        _: &StyleAttr,
        _: Option<String>,
        _: &str,
    ) {
        self.points.extend(path.iter().flat_map(|&(a, b)| [a, b]));
        let segments = path.iter().enumerate().map(|(index, (a, b))| match index {
            0 => format!("M{:.0} {:.0}C{:.0} {:.0}", a.x, a.y, b.x, b.y),
            _ => format!("{}{:.0} {:.0} {:.0} {:.0}", if index == 1 { ' ' } else { 'S' }, a.x, a.y, b.x, b.y),
        });
        let classes = [(is_dashed, "dashed"), (heads.0, "backward"), (heads.1, "forward")];
        let classes = classes.into_iter().filter_map(|(applies, class)| applies.then_some(class)).join(" ");
        self.shapes += &format!("<path class=\"{classes}\" d=\"{}\"/>\n", segments.collect::<String>());
    }

    fn draw_rect(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>, _: Option<ClipHandle>) {}
    fn draw_line(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>) {}
    fn draw_circle(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>) {}
    fn draw_text(&mut self, _: Point, _: &str, _: &StyleAttr) {}

    fn create_clip(&mut self, _: Point, _: Point, _: usize) -> ClipHandle {
        0
    }
}
