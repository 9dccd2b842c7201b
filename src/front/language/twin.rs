//! Writes a program as the C that a person would write, for gcc and clang to race against.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::ast::{Binary, Declared, Expression, Item, Shape, Statement, StatementKind, Storage, Unary};
use crate::base::{ElementType, Type, parse_integer};
use crate::ir::{Dag, Direction, Effect, Graph, Signature, VarId};

/// C leaves both of these cases undefined, even with `-fwrapv`.
const PRELUDE: &str = "\
#include <stdint.h>
#define DIVIDE(a, b) ({ int64_t x = (a), y = (b); if (y == 0) return 1; y == -1 ? -x : x / y; })
#define REMAINDER(a, b) ({ int64_t x = (a), y = (b); if (y == 0) return 1; y == -1 ? 0 : x % y; })
";

const ARRAYS: &str = "\
#include <stddef.h>
#define AT(a, i) ({ uint64_t at = (i); if (at >= n_##a) return 2; (int64_t)v_##a[at]; })
#define PUT(a, i, x) ({ uint64_t to = (i); if (to >= n_##a) return 2; int64_t put = (x); v_##a[to] = put; })
";

pub fn write(dag: &Dag, graph: &Graph, body: &[Statement], name: &str) -> String {
    let (signature, name_of) = (&graph.signature, |variable: VarId| &dag[variable].name);
    let inputs = signature.declared_inputs().map(|(input, _)| match signature.array_at(input) {
        Some(array) => {
            let qualifier = if array.direction == Direction::In { "const " } else { "" };
            format!("{qualifier}{} *v_{1}, size_t n_{1}", array.element.in_c(), name_of(input))
        }
        None => format!("int64_t v_{}", name_of(input)),
    });
    let outputs = signature.declared_outputs().filter_map(|(output, array)| match array {
        Some(array) if array.direction == Direction::InOut => None,
        Some(array) => Some(format!("{} *v_{1}, size_t room_{1}", array.element.in_c(), name_of(output))),
        None => Some(format!("int64_t *out_{}", name_of(output))),
    });
    let mut lines = vec![format!("int32_t {name}({}) {{", inputs.chain(outputs).join(", "))];
    let blocks =
        signature.sizing.as_deref().into_iter().chain([graph]).flat_map(|graph| graph.blocks.values());
    let loaded = blocks.flat_map(|block| &block.effect).flat_map(Effect::targets);
    let others: FxHashSet<VarId> = loaded.chain(signature.inputs.iter().copied()).collect();
    let locals = dag.variables().filter(|variable| !others.contains(variable));
    lines.extend(locals.map(|local| format!("    int64_t v_{} = 0;", name_of(local))));
    declare_arrays(dag, signature, body, &mut lines);
    statements(body, 1, &mut lines);
    lines.extend(signature.integer_outputs().map(|output| format!("    *out_{0} = v_{0};", name_of(output))));
    let has_arrays = !signature.arrays.is_empty() || arrays(body, Storage::Local).next().is_some();
    format!("{PRELUDE}{}\n{}\n    return 0;\n}}\n", if has_arrays { ARRAYS } else { "" }, lines.join("\n"))
}

fn declare_arrays(dag: &Dag, signature: &Signature, body: &[Statement], lines: &mut Vec<String>) {
    let (mut tables, is_called) = (dag.tables(), |variable: VarId, name: &str| dag[variable].name == name);
    for (name, shape) in arrays(body, Storage::Local) {
        let element = ElementType::named(shape.element.text).map(ElementType::in_c).unwrap_or_default();
        lines.push(format!("    const size_t n_{name} = {};", length(shape)));
        if let Some(local) = signature.locals.iter().find(|local| is_called(local.address, name)) {
            lines.push(format!("    {element} v_{name}[{}];", local.length.max(1)));
            fill(name, shape, lines);
        } else if let Some(table) = tables.next() {
            let bits =
                table.values.iter().map(|value| i64::try_from(value).unwrap_or_default().cast_unsigned());
            let values = bits.map(|bits| format!("({element}){bits}u")).join(", ");
            lines.push(format!("    static const {element} v_{name}[] = {{{values}}};"));
        }
    }
    let made = arrays(body, Storage::Output)
        .filter(|(name, _)| signature.output_arrays().any(|array| is_called(array.address, name)))
        .collect_vec();
    lines.extend(made.iter().map(|(name, shape)| format!("    const size_t n_{name} = {};", length(shape))));
    lines.extend(
        made.iter()
            .map(|(name, _)| format!("    if ((int64_t)n_{name} < 0 || n_{name} > room_{name}) return 2;")),
    );
    made.iter().for_each(|(name, shape)| fill(name, shape, lines));
}

/// In the order of their declarations.
fn arrays<'b, 'a>(
    body: &'b [Statement<'a>],
    wanted: Storage,
) -> impl Iterator<Item = (&'a str, &'b Shape<'a>)> {
    let declared = body.iter().flat_map(move |statement| match &statement.kind {
        StatementKind::Declare(storage, list) if *storage == wanted => &list[..],
        _ => &[],
    });
    declared.filter_map(|Declared { name, array }| Some((name.text, array.as_ref()?)))
}

fn length(shape: &Shape) -> String {
    shape.length.as_ref().map_or(shape.contents.as_ref().map_or(0, Vec::len).to_string(), expression)
}

fn fill(name: &str, shape: &Shape, lines: &mut Vec<String>) {
    match &shape.contents {
        Some(values) => lines.extend(
            values
                .iter()
                .enumerate()
                .map(|(index, value)| format!("    PUT({name}, {index}, {});", expression(value))),
        ),
        None => lines.push(format!("    for (size_t at = 0; at < n_{name}; at++) v_{name}[at] = 0;")),
    }
}

fn statements(body: &[Statement], depth: usize, lines: &mut Vec<String>) {
    let indent = "    ".repeat(depth);
    let block = |head: String, body: &[Statement], lines: &mut Vec<String>| {
        lines.push(format!("{indent}{head} {{"));
        statements(body, depth + 1, lines);
        lines.push(format!("{indent}}}"));
    };
    for statement in body {
        match &statement.kind {
            StatementKind::Assign(name, value) => {
                lines.push(format!("{indent}v_{} = {};", name.text, expression(value)))
            }
            StatementKind::Store(array, index, value) => lines.push(format!(
                "{indent}PUT({}, {}, {});",
                array.text,
                expression(index),
                expression(value)
            )),
            StatementKind::If(arms, otherwise) => {
                for (index, (condition, body)) in arms.iter().enumerate() {
                    block(
                        format!("{}if ({})", if index == 0 { "" } else { "else " }, expression(condition)),
                        body,
                        lines,
                    );
                }
                if !otherwise.is_empty() {
                    block("else".into(), otherwise, lines);
                }
            }
            StatementKind::While(condition, body) => {
                block(format!("while ({})", expression(condition)), body, lines)
            }
            StatementKind::Break => lines.push(format!("{indent}break;")),
            StatementKind::Continue => lines.push(format!("{indent}continue;")),
            _ => {}
        }
    }
}

fn expression(items: &Expression) -> String {
    let mut stack: Vec<String> = Vec::new();
    for &(item, _) in items {
        let mut operand = || stack.pop().unwrap_or_default();
        let text = match item {
            Item::Name(name) => format!("v_{name}"),
            Item::Length(array) => format!("(int64_t)n_{}", array.text),
            Item::Element(array) => format!("AT({}, {})", array.text, operand()),
            Item::Truth(holds) => u8::from(holds).to_string(),
            Item::Number(digits) => {
                let value = Type::Bits(64).wrap(parse_integer(digits).unwrap_or_default());
                format!("(int64_t){}u", i64::try_from(value).unwrap_or_default().cast_unsigned())
            }
            Item::Unary(Unary::Not) => format!("!{}", operand()),
            Item::Unary(Unary::Negate) => format!("(-{})", operand()),
            Item::Unary(Unary::Complement) => format!("~{}", operand()),
            Item::Binary(operator) => {
                let (right, left) = (operand(), operand());
                binary(operator, &left, &right)
            }
        };
        stack.push(text);
    }
    stack.concat()
}

fn binary(operator: Binary, left: &str, right: &str) -> String {
    let symbol = match operator {
        Binary::Divide => return format!("DIVIDE({left}, {right})"),
        Binary::Remainder => return format!("REMAINDER({left}, {right})"),
        Binary::ShiftLeft => return format!("(int64_t)((uint64_t){left} << ({right} & 63))"),
        Binary::ShiftRight => return format!("({left} >> ({right} & 63))"),
        Binary::ShiftZerosIn => return format!("(int64_t)((uint64_t){left} >> ({right} & 63))"),
        Binary::Or => "||",
        Binary::And => "&&",
        Binary::Less => "<",
        Binary::LessOrEqual => "<=",
        Binary::Greater => ">",
        Binary::GreaterOrEqual => ">=",
        Binary::Equal => "==",
        Binary::NotEqual => "!=",
        Binary::BitOr => "|",
        Binary::BitXor => "^",
        Binary::BitAnd => "&",
        Binary::Add => "+",
        Binary::Subtract => "-",
        Binary::Multiply => "*",
    };
    format!("({left} {symbol} {right})")
}
