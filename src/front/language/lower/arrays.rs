//! Lowers the reads and writes of arrays.
//!
//! An array is an address among the inputs, and `a[i]` is a test of `i` and then a load or a store. But a
//! local array that is never written is a table, and reading it is an expression.

use super::Lowering;
use super::prefix::Access;
use crate::analysis::{Range, Ranges};
use crate::base::{Diagnostic, ElementType, Int, Sign, Type, nearest, shorten};
use crate::front::language::ast::{Expression, Name};
use crate::front::language::names::Array;
use crate::ir::{ADDRESS, Direction, Effect, Exit, ExprId, Lines, Load, Op, Stop, VarId};

impl<'a> Lowering<'a, '_> {
    pub(super) fn length(&mut self, name: Name) -> Option<ExprId> {
        match self.array(name)? {
            Array::Passed { length, .. } => Some(length),
            Array::Local(local) => Some(self.dag.constant(ADDRESS, local.length)),
            Array::Constant { length, .. } => Some(self.dag.constant(ADDRESS, length)),
            Array::Mistaken => None,
        }
    }

    pub(super) fn element(&mut self, name: Name, index: ExprId, lines: Lines) -> Option<ExprId> {
        let array = self.array(name)?;
        self.check_index(name, index, lines)?;
        let (value, element) = if let Array::Constant { table, length, element } = array {
            // An expression may be simplified by what a test has shown, and then computed before it.
            let mask = self.dag.like(index, length.next_power_of_two() - 1);
            let place = self.dag.verbatim(Op::And, &[index, mask]);
            (self.dag.look_up(table, place), element)
        } else {
            let (start, element) = array.in_memory()?;
            self.loads += 1;
            let target = self.dag.declare(format!("{}.{}", name.text, self.loads), element.ty());
            self.access(start, element, index, lines, |address| Effect::Load(Load { target, address }));
            (self.dag.read(target), element)
        };
        Some(self.resized(value, element, ADDRESS))
    }

    /// Of two errors, the run stops with the one on the left, so the index is tested before the value is computed.
    pub(super) fn store(&mut self, name: Name, index: &Expression<'a>, value: &Expression<'a>, lines: Lines) {
        let index = self.expression(index, self.integer, lines);
        let array = self.array(name).filter(|_| self.check_index(name, index, lines).is_some());
        let value = self.expression(value, self.integer, lines);
        if matches!(array, Some(Array::Passed { array, .. }) if array.direction == Direction::In) {
            let shown = shorten(name.text);
            let problem = Diagnostic::new(name.span, format!("`{shown}` is read-only"));
            self.problems.push(problem.help(format!("to write to it, list `{shown}` after `output` too")));
        } else if let Some((start, element)) = array.and_then(Array::in_memory) {
            let value = self.resized(value, element, element.ty());
            self.access(start, element, index, lines, |address| Effect::Store { address, value });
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
        let is_inside = self.dag.as_constant(length).is_some_and(|length| {
            *length > Int::ZERO
                && Ranges::default().of(self.dag, index).is_within(&Range::new(0, length - Int::ONE))
        });
        if !is_inside {
            let condition = self.dag.verbatim(Op::Less(Sign::Unsigned), &[index, length]);
            self.check(Stop::OutsideArray, name.span, lines, |otherwise, then| Exit::Branch {
                condition,
                then,
                otherwise,
            });
        }
        Some(())
    }

    fn resized(&mut self, value: ExprId, element: ElementType, ty: Type) -> ExprId {
        if self.dag.ty(value) == ty {
            value
        } else {
            self.dag.intern(Op::Resize(element.sign()), &[value], ty)
        }
    }

    /// Starts a block with an effect, which `effect` makes from the element's address.
    fn access(
        &mut self,
        array: VarId,
        element: ElementType,
        index: ExprId,
        lines: Lines,
        effect: impl FnOnce(ExprId) -> Effect,
    ) {
        if self.checked != Some(self.current)
            || self.graph[self.current].effect.is_some()
            || !self.graph[self.current].statements.is_empty()
        {
            let block = self.block(lines);
            self.goto(block, block);
        }
        let dag = &mut *self.dag;
        let (start, size) = (dag.read(array), dag.like(index, element.bytes()));
        let offset = if dag.is(size, 1) { index } else { dag.verbatim(Op::Multiply, &[size, index]) };
        self.graph[self.current].effect = Some(effect(dag.verbatim(Op::Add, &[start, offset])));
        self.accesses.insert(self.current, Access { array, index });
    }
}

pub(super) fn not_a_variable(name: Name) -> Diagnostic {
    let shown = shorten(name.text);
    Diagnostic::new(name.span, format!("`{shown}` is an array, not an integer"))
        .help(format!("its elements are `{shown}[0]` and so on, and its length is `len({shown})`"))
}
