//! Declares variables and arrays, and lowers the lengths of output arrays into a graph of their own.

use std::mem::{replace, take};

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::Lowering;
use crate::base::limits::{MAX_LOCAL_BYTES, MAX_LOCAL_ELEMENTS};
use crate::base::{Diagnostic, ElementType, Int, shorten};
use crate::front::language::ast::{Declared, Expression, Item, Name, Shape, Span, Storage};
use crate::front::language::names::{Array, listed_twice};
use crate::ir::{ADDRESS, ArrayInput, Direction, Evaluator, Graph, Lines, LocalArray, Statement, VarId};

const FIXED: &str = "a local array, or one with a list,";

impl<'a> Lowering<'a, '_> {
    pub(super) fn declare(&mut self, storage: Storage, list: &[Declared<'a>]) {
        for Declared { name, array } in list {
            if storage == Storage::Output
                && let Some(&element) = self.uses.input_arrays.get(name.text)
            {
                self.problems.extend(array.as_ref().and_then(|shape| unlike_input(*name, element, shape)));
            } else if array.is_some()
                || storage == Storage::Local
                || self.names.arrays.contains_key(name.text)
            {
                let array = self.checked_array(storage, *name, array.as_ref()).unwrap_or_else(|problem| {
                    self.problems.push(problem);
                    Array::Mistaken
                });
                if !self.names.is_variable(name.text) {
                    self.names.arrays.insert(name.text, array);
                }
            } else {
                self.names.usage(self.dag, name.text, self.integer);
            }
        }
        let parameters = match storage {
            Storage::Input => &mut self.names.inputs,
            Storage::Output => &mut self.names.outputs,
            Storage::Local => return,
        };
        parameters.get_or_insert_default().extend(list.iter().map(|declared| declared.name));
    }

    /// The graph that finds the lengths of the output arrays, once all arrays are declared.
    pub(super) fn sizing(&mut self) -> Option<Graph> {
        require!(!self.unsized_outputs.is_empty());
        let (body, assigned) = (replace(&mut self.graph, Graph::new()), take(&mut self.assigned));
        self.assigned[self.current] = Some(FixedBitSet::new());
        while let Some((name, array, items)) = self.unsized_outputs.front().cloned() {
            let listed = self.contents.get(&array.address).map_or(0, Vec::len) / array.element.bytes();
            let mut value = self.dag.constant(ADDRESS, listed);
            match items.iter().find(|(item, _)| !self.is_known_at_start(*item)) {
                Some(&(_, span)) => self.problems.push(
                    Diagnostic::new(span, "the length of an output array is an expression of the inputs")
                        .help("use only inputs, literals and the lengths of earlier outputs"),
                ),
                None if items.is_empty() => {}
                None => value = self.expression(&items, ADDRESS, Lines::default()),
            }
            let statement = Statement { assignment: [(array.length, value)].into(), lines: Lines::default() };
            self.graph[self.current].statements.push(statement);
            self.graph.signature.outputs.push(array.length);
            // With the expression itself as the length, a loop's own test can show its index to be inside.
            let stays = items.iter().all(|(item, _)| match item {
                Item::Name(name) => !self.uses.written.contains(name),
                _ => !matches!(item, Item::Element(_)),
            });
            if stays {
                self.names.arrays.insert(name, Array::Passed { array, length: value });
            }
            self.unsized_outputs.pop_front();
        }
        (self.current, self.assigned) = (body.start, assigned);
        self.failures.clear();
        self.accesses.clear();
        self.checked = None;
        Some(replace(&mut self.graph, body))
    }

    fn is_known_at_start(&self, item: Item) -> bool {
        match item {
            Item::Name(name) => {
                self.names.inputs.as_ref().is_none_or(|inputs| inputs.iter().any(|input| input.text == name))
            }
            Item::Length(array) => self.unsized_outputs.iter().all(|(name, ..)| *name != array.text),
            Item::Element(array) => match self.names.arrays.get(array.text) {
                Some(Array::Passed { array, .. }) => array.direction != Direction::Out,
                other => !matches!(other, Some(Array::Local(_))),
            },
            _ => true,
        }
    }

    fn checked_array(
        &mut self,
        storage: Storage,
        name: Name<'a>,
        shape: Option<&Shape<'a>>,
    ) -> Result<Array, Diagnostic> {
        let problem = |message: &str, help: &str| Err(Diagnostic::new(name.span, message).help(help));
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
        match (storage, &shape.length, &shape.contents) {
            (Storage::Local, ..) => self.local_array(name, element, shape),
            (Storage::Input, None, None) => {
                let is_output = self.uses.outputs.contains(name.text);
                let array =
                    self.parameter(name, element, if is_output { Direction::InOut } else { Direction::In });
                Ok(Array::Passed { array, length: self.dag.read(array.length) })
            }
            (Storage::Input, ..) => problem(
                "an input array has the caller's length and contents",
                &format!("write only `{element}[]`"),
            ),
            (Storage::Output, None, None) => problem(
                "an output array needs a length",
                &format!("write `{element}[16]`, or `{element}[n]`"),
            ),
            (Storage::Output, ..) => self.output_array(name, element, shape),
        }
    }

    fn parameter(&mut self, name: Name, element: ElementType, direction: Direction) -> ArrayInput {
        let address = self.dag.declare(name.text, ADDRESS);
        let length = self.dag.declare(format!("len({})", name.text), ADDRESS);
        ArrayInput { address, length, element, direction, prefix: None }
    }

    fn output_array(
        &mut self,
        name: Name<'a>,
        element: ElementType,
        shape: &Shape<'a>,
    ) -> Result<Array, Diagnostic> {
        let array = self.parameter(name, element, Direction::Out);
        if shape.contents.is_some() {
            let (_, values) = self.length_and_values(name, element, shape)?;
            self.set_contents(array.address, element, &values);
        }
        let items = shape.length.clone().unwrap_or_default();
        // Inputs that are not declared take their order from here.
        for (item, _) in &items {
            if let Item::Name(variable) = *item
                && variable != name.text
                && !self.uses.input_arrays.contains_key(variable)
                && !self.names.arrays.contains_key(variable)
            {
                self.names.usage(self.dag, variable, ADDRESS);
            }
        }
        self.unsized_outputs.push_back((name.text, array, items));
        Ok(Array::Passed { array, length: self.dag.read(array.length) })
    }

    fn local_array(
        &mut self,
        name: Name,
        element: ElementType,
        shape: &Shape<'a>,
    ) -> Result<Array, Diagnostic> {
        let (length, mut values) = self.length_and_values(name, element, shape)?;
        if !self.uses.written.contains(name.text) {
            values.resize(length.next_power_of_two(), Int::ZERO);
            return Ok(Array::Constant { table: self.dag.add_table(element.ty(), values), length, element });
        }
        let local = LocalArray { address: self.dag.declare(name.text, ADDRESS), length, element };
        if self.graph.extents.values().sum::<usize>() + local.bytes() > MAX_LOCAL_BYTES {
            let message =
                format!("the local arrays that are written need more than {} MiB", MAX_LOCAL_BYTES >> 20);
            return Err(Diagnostic::new(name.span, message).help("they are on the stack; make one an output"));
        }
        self.graph.extents.insert(local.address, local.bytes());
        self.set_contents(local.address, element, &values);
        Ok(Array::Local(local))
    }

    fn set_contents(&mut self, address: VarId, element: ElementType, values: &[Int]) {
        if !values.is_empty() {
            self.contents.insert(address, values.iter().flat_map(|value| element.encode(value)).collect());
        }
    }

    /// Of an array whose length is a constant. There are no values, or one for each element.
    fn length_and_values(
        &mut self,
        name: Name,
        element: ElementType,
        shape: &Shape<'a>,
    ) -> Result<(usize, Vec<Int>), Diagnostic> {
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
            let message = format!("{FIXED} has from 0 to {MAX_LOCAL_ELEMENTS} elements, not {length}");
            return Err(Diagnostic::new(span, message));
        };
        if shape.contents.is_some() && values.len() != length {
            let message = format!("the length is {length}, but the list has {}", values.len());
            return Err(Diagnostic::new(span, message).help("leave the length out, and the list sets it"));
        }
        Ok((length, values))
    }

    /// The values of expressions of literals and of the lengths of local arrays.
    fn constants(&mut self, expressions: &[Expression<'a>]) -> Result<Vec<(Int, Span)>, Diagnostic> {
        let varies = |item: Item| match item {
            Item::Length(name) => matches!(self.names.arrays.get(name.text), Some(Array::Passed { .. })),
            _ => matches!(item, Item::Name(_) | Item::Element(_)),
        };
        if let Some(&(_, span)) = expressions.iter().flatten().find(|(item, _)| varies(*item)) {
            let problem =
                Diagnostic::new(span, format!("the length and the contents of {FIXED} are constants"));
            return Err(problem.help("use only literals and operators"));
        }
        let lowered =
            expressions.iter().map(|items| self.value(items, ADDRESS, Lines::default())).collect_vec();
        let mut evaluator = Evaluator::new(self.dag);
        let evaluated = lowered.iter().map(|value| {
            let fails = value.fails.is_some_and(|(fails, _)| evaluator.holds(fails) != Ok(false));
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

/// The mistake, unless `shape` only repeats what holds of an input array of `element`.
fn unlike_input(name: Name, element: &str, shape: &Shape) -> Option<Diagnostic> {
    let has_own_length = match shape.length.as_deref() {
        Some([(Item::Length(array), _)]) => array.text == name.text,
        other => other.is_none(),
    };
    require!(shape.element.text != element || !has_own_length || shape.contents.is_some());
    let shown = shorten(name.text);
    let problem =
        Diagnostic::new(name.span, format!("`{shown}` has the type, length and contents of the input"));
    Some(problem.help(format!("write only `output {shown}`")))
}
