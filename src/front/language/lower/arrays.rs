//! Declares arrays, and lowers their reads.
//!
//! An input array is two inputs, its address and its length, and `a[i]` is a test of `i` and then a load.
//! A local array never changes, so it is a table, and reading it is an expression.

use itertools::Itertools;

use super::Lowering;
use crate::analysis::{Range, Ranges};
use crate::base::limits::MAX_LOCAL_ELEMENTS;
use crate::base::{Diagnostic, ElementType, Int, Sign, nearest, shorten};
use crate::front::language::ast::{Expression, Item, Name, Shape, Span, Storage};
use crate::front::language::names::{Array, listed_twice};
use crate::ir::{ADDRESS, ArrayInput, Effect, Evaluator, Exit, ExprId, Lines, Load, Op, Stop};

impl<'a> Lowering<'a, '_> {
    pub(super) fn declare_array(&mut self, storage: Storage, name: Name<'a>, shape: Option<&Shape<'a>>) {
        let array = self.checked_array(storage, name, shape).unwrap_or_else(|problem| {
            self.problems.push(problem);
            Array::Mistaken
        });
        if !self.names.is_variable(name.text) {
            self.names.arrays.insert(name.text, array);
        }
    }

    pub(super) fn length(&mut self, name: Name) -> Option<ExprId> {
        match self.array(name)? {
            Array::Input(input) => Some(self.dag.read(input.length)),
            Array::Constant { length, .. } => Some(self.dag.constant(ADDRESS, length)),
            Array::Mistaken => None,
        }
    }

    pub(super) fn element(&mut self, name: Name, index: ExprId, lines: Lines) -> Option<ExprId> {
        let (value, element) = match self.array(name)? {
            Array::Input(input) => {
                self.check_index(name, index, lines)?;
                (self.load(input, index), input.element)
            }
            Array::Constant { table, length, element } => {
                let is_inside =
                    length > 0 && Ranges::default().of(self.dag, index).is_within(&Range::new(0, length - 1));
                if !is_inside {
                    self.check_index(name, index, lines)?;
                }
                // An expression may be simplified by what a test has shown, and then computed before it.
                let mask = self.dag.like(index, length.next_power_of_two() - 1);
                let place = self.dag.verbatim(Op::And, &[index, mask]);
                (self.dag.look_up(table, place), element)
            }
            Array::Mistaken => return None,
        };
        Some(if element.ty() == ADDRESS {
            value
        } else {
            self.dag.intern(Op::Resize(element.sign()), &[value], ADDRESS)
        })
    }

    pub(super) fn store(&mut self, name: Name, index: &Expression<'a>, value: &Expression<'a>, lines: Lines) {
        self.expression(index, self.integer, lines);
        self.expression(value, self.integer, lines);
        if let Some(Array::Input(_) | Array::Constant { .. }) = self.array(name) {
            let problem = Diagnostic::new(name.span, format!("`{}` is read-only", shorten(name.text)));
            self.problems.push(problem.help("aggc cannot write to arrays yet"));
        }
    }

    fn array(&mut self, name: Name) -> Option<Array> {
        let array = self.names.arrays.get(name.text).copied();
        if array.is_none() && self.problems.len() <= Diagnostic::MAX_SHOWN {
            let shown = shorten(name.text);
            let help = match nearest(name.text, self.names.arrays.keys().copied()) {
                Some(similar) => format!("did you mean `{}`?", shorten(similar)),
                None => format!("declare it, as in `input {shown}: u8[]`"),
            };
            self.problems.push(Diagnostic::new(name.span, format!("`{shown}` is not an array")).help(help));
        }
        array
    }

    /// Read without its sign, a negative index is too large as well.
    fn check_index(&mut self, name: Name, index: ExprId, lines: Lines) -> Option<()> {
        let length = self.length(name)?;
        let condition = self.dag.verbatim(Op::Less(Sign::Unsigned), &[index, length]);
        self.check(Stop::OutsideArray, lines, |otherwise, then| Exit::Branch { condition, then, otherwise });
        Some(())
    }

    /// Makes the current block, which is still empty, load an element into a variable of its own.
    fn load(&mut self, input: ArrayInput, index: ExprId) -> ExprId {
        self.loads += 1;
        let dag = &mut *self.dag;
        let target = dag.declare(format!("{}.{}", dag[input.address].name, self.loads), input.element.ty());
        let (start, size) = (dag.read(input.address), dag.like(index, input.element.bytes()));
        let offset = if dag.is(size, 1) { index } else { dag.verbatim(Op::Multiply, &[size, index]) };
        let address = dag.verbatim(Op::Add, &[start, offset]);
        self.graph[self.current].effect = Some(Effect::Load(Load { target, address }));
        dag.read(target)
    }

    fn checked_array(
        &mut self,
        storage: Storage,
        name: Name,
        shape: Option<&Shape<'a>>,
    ) -> Result<Array, Diagnostic> {
        let problem = |message: &str, help: &str| Err(Diagnostic::new(name.span, message).help(help));
        if storage == Storage::Output {
            return problem("an array cannot be an output", "aggc cannot write to arrays yet");
        }
        if self.names.is_variable(name.text) || self.names.arrays.contains_key(name.text) {
            return Err(listed_twice(name));
        }
        let Some(shape) = shape else {
            return problem(
                "`local` declares arrays",
                "write `local t: u8[] = [1, 2]`; a variable needs no declaration",
            );
        };
        if self.integer != ADDRESS {
            return problem("arrays do not work with `--int exact`", "use `--int wrap`");
        }
        let element = element_type(shape.element)?;
        if storage == Storage::Local {
            return self.constant_array(name, element, shape);
        }
        if shape.length.is_some() || shape.contents.is_some() {
            return problem(
                "an input array has the caller's length and contents",
                &format!("write only `{element}[]`"),
            );
        }
        let address = self.dag.declare(name.text, ADDRESS);
        let length = self.dag.declare(format!("len({})", name.text), ADDRESS);
        Ok(Array::Input(ArrayInput { address, length, element }))
    }

    fn constant_array(
        &mut self,
        name: Name,
        element: ElementType,
        shape: &Shape<'a>,
    ) -> Result<Array, Diagnostic> {
        let mut values = Vec::new();
        for (value, span) in self.constants(shape.contents.as_deref().unwrap_or_default())? {
            element.admit(&value).map_err(|why| Diagnostic::new(span, why).help("choose a wider type"))?;
            values.push(value);
        }
        let (length, span) = match self.constants(shape.length.as_slice())?.pop() {
            Some(stated) => stated,
            None if shape.contents.is_some() => (values.len().into(), name.span),
            None => {
                let problem = Diagnostic::new(name.span, "a local array needs a length or contents");
                return Err(problem.help(format!("write `{element}[16]`, or `{element}[] = [1, 2]`")));
            }
        };
        let Some(length) = usize::try_from(&length).ok().filter(|&length| length <= MAX_LOCAL_ELEMENTS)
        else {
            let message = format!("a local array has from 0 to {MAX_LOCAL_ELEMENTS} elements, not {length}");
            return Err(Diagnostic::new(span, message));
        };
        if shape.contents.is_some() && values.len() != length {
            let message = format!("the length is {length}, but the list has {}", values.len());
            return Err(Diagnostic::new(span, message).help("leave the length out, and the list sets it"));
        }
        values.resize(length.next_power_of_two(), Int::ZERO);
        Ok(Array::Constant { table: self.dag.add_table(element.ty(), values), length, element })
    }

    /// The values of expressions of literals and of the lengths of local arrays.
    fn constants(&mut self, expressions: &[Expression<'a>]) -> Result<Vec<(Int, Span)>, Diagnostic> {
        let varies = |item: Item| match item {
            Item::Length(name) => matches!(self.names.arrays.get(name.text), Some(Array::Input(_))),
            _ => matches!(item, Item::Name(_) | Item::Element(_)),
        };
        if let Some(&(_, span)) = expressions.iter().flatten().find(|(item, _)| varies(*item)) {
            let problem = Diagnostic::new(span, "the length and the contents of a local array are constants");
            return Err(problem.help("use only literals and operators"));
        }
        let lowered =
            expressions.iter().map(|items| self.value(items, ADDRESS, Lines::default())).collect_vec();
        let mut evaluator = Evaluator::new(self.dag);
        let evaluated = lowered.iter().map(|value| {
            let fails = value.fails.is_some_and(|fails| evaluator.holds(fails) != Ok(false));
            let constant = evaluator.value(value.expr).ok().filter(|_| !fails);
            Ok((constant.ok_or_else(|| Diagnostic::new(value.span, "this divides by zero"))?, value.span))
        });
        evaluated.collect()
    }
}

fn element_type(name: Name) -> Result<ElementType, Diagnostic> {
    ElementType::named(name.text).ok_or_else(|| {
        Diagnostic::new(name.span, format!("`{}` is not a type of elements", shorten(name.text)))
            .help(format!("the types are {}", ElementType::ALL.iter().join(", ")))
    })
}

pub(super) fn not_a_variable(name: Name) -> Diagnostic {
    let shown = shorten(name.text);
    Diagnostic::new(name.span, format!("`{shown}` is an array, not an integer"))
        .help(format!("its elements are `{shown}[0]` and so on, and its length is `len({shown})`"))
}
