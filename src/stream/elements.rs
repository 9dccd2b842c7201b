//! The loads of a pass that walk through an array or two, and the streams that are made of them.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use crate::base::limits::MAX_STRIDE;
use crate::ir::{ADDRESS, Assignment, Dag, Element, ExprId, Form, Load, Op, Stream, VarId, Zip};
use crate::recurrence::{Obstacle, Recurrence};

pub struct Elements {
    /// The address of one of them, in the first pass.
    origin: ExprId,
    pub stride: isize,
    /// How far from that each one is.
    pub offsets: BTreeMap<VarId, isize>,
    /// If they are from two arrays, what makes one of those.
    pub zip: Option<Zip>,
}

/// Some elements as a stream, and where that starts.
pub struct Window {
    pub stream: Stream,
    pub start: ExprId,
    /// Whether a window goes on past its elements, into bytes that only the next pass proves to be there.
    pub overhangs: bool,
}

impl Elements {
    pub fn of(
        dag: &mut Dag,
        counters: &mut Recurrence,
        loads: &[Load],
        steps: VarId,
    ) -> Result<Elements, Obstacle> {
        let origin = loads.first().ok_or_else(|| Obstacle::new("it walks through no array"))?.address;
        let stride = counters.stride(dag, origin).and_then(|stride| small_constant(dag, stride));
        let stride = stride.filter(|stride| (1..=MAX_STRIDE).contains(&stride.unsigned_abs()));
        let stride = stride.ok_or_else(|| {
            Obstacle::new(format!("its reads do not move by a constant of up to {MAX_STRIDE} bytes"))
        })?;
        let mut arrays: Vec<Elements> = Vec::new();
        for load in loads {
            let mut distances = arrays.iter_mut().filter_map(|array| {
                let distance = dag.subtract(load.address, array.origin);
                Some((
                    small_constant(dag, distance).filter(|distance| distance.unsigned_abs() <= MAX_STRIDE)?,
                    array,
                ))
            });
            match distances.next() {
                Some((distance, array)) => _ = array.offsets.insert(load.target, distance),
                None if counters.stride(dag, load.address).and_then(|own| small_constant(dag, own))
                    == Some(stride) =>
                {
                    arrays.push(Elements {
                        origin: load.address,
                        stride,
                        offsets: [(load.target, 0)].into(),
                        zip: None,
                    });
                }
                None => return Err(Obstacle::new("it reads arrays at different speeds")),
            }
        }
        match arrays.as_slice() {
            [first, second] => Elements::zipped(dag, [first, second], steps),
            _ => arrays.into_iter().exactly_one().map_err(|_| Obstacle::new("it reads more than two arrays")),
        }
    }

    /// For a pass that reads no array.
    pub fn none(origin: ExprId, stride: isize) -> Elements {
        Elements { origin, stride, offsets: BTreeMap::new(), zip: None }
    }

    /// Whether there are none, or they are of one type and fill a window.
    pub fn is_dense(&self, dag: &Dag) -> bool {
        let Ok(ty) = self.offsets.keys().map(|&element| dag[element].ty).all_equal_value() else {
            return self.offsets.is_empty();
        };
        let mut neighbours = self.offsets.values().sorted().tuple_windows();
        self.offsets.len() * ty.bytes() == self.stride.unsigned_abs()
            && neighbours.all(|(low, high)| high.abs_diff(*low) == ty.bytes())
    }

    /// The stream of them all, which may have no element.
    pub fn whole(&self, dag: &mut Dag, steps: VarId) -> Result<Window, Obstacle> {
        if !self.offsets.is_empty() {
            return self.window(dag, &self.offsets.keys().copied().collect(), steps);
        }
        let (address, elements) = (dag.declare("address", ADDRESS), Vec::new());
        let stream = Stream { address, steps, stride: self.stride, elements };
        Ok(Window { stream, start: self.origin, overhangs: false })
    }

    /// Those of a copy, in which the windows of two arrays take turns.
    fn zipped(dag: &mut Dag, arrays: [&Elements; 2], steps: VarId) -> Result<Elements, Obstacle> {
        let (size, mut offsets, mut sources) = (arrays[0].stride, BTreeMap::new(), [arrays[0].origin; 2]);
        for (place, array) in arrays.into_iter().enumerate() {
            let window = array.whole(dag, steps)?;
            if window.overhangs || ![1, 2, 4, 8].contains(&size) {
                return Err(Obstacle::new("it reads two arrays, and not forwards a whole word at a time"));
            }
            let moved = |element: &Element| {
                (element.variable, place.cast_signed() * size + element.offset.cast_signed())
            };
            offsets.extend(window.stream.elements.iter().map(moved));
            sources[place] = window.start;
        }
        let zip = Zip {
            target: dag.declare("zipped", ADDRESS),
            sources,
            steps: dag.read(steps),
            size: size.unsigned_abs(),
        };
        Ok(Elements { origin: dag.read(zip.target), stride: 2 * size, offsets, zip: Some(zip) })
    }

    /// What `value`, a function of elements, was in the pass before.
    pub fn earlier(&mut self, dag: &mut Dag, value: ExprId) -> ExprId {
        let mut shifted = Assignment::new();
        for variable in dag.variables_in([value]) {
            let Some(offset) = self.offsets.get(&variable).map(|offset| offset - self.stride) else {
                continue;
            };
            let ty = dag[variable].ty;
            let same = self.offsets.iter().find(|&(&other, &at)| at == offset && dag[other].ty == ty);
            let element = same.map(|(&other, _)| other).unwrap_or_else(|| dag.declare("element", ty));
            self.offsets.insert(element, offset);
            shifted.insert(variable, dag.read(element));
        }
        dag.substitute(value, &shifted, Form::Normal)
    }

    /// The address of an element in the first pass.
    pub fn address(&self, dag: &mut Dag, element: VarId) -> ExprId {
        dag.with(Op::Add, self.origin, self.offsets[&element])
    }

    /// The stream of the elements among `variables`.
    pub fn window(
        &self,
        dag: &mut Dag,
        variables: &BTreeSet<VarId>,
        steps: VarId,
    ) -> Result<Window, Obstacle> {
        let used = self.offsets.iter().filter(|(variable, _)| variables.contains(variable));
        let used = used.map(|(&variable, &offset)| (offset, variable)).sorted().collect_vec();
        let low = used
            .first()
            .ok_or_else(|| Obstacle::new("some of its state is no counter, and reads no data"))?
            .0;
        let high = used
            .iter()
            .map(|&(offset, variable)| offset + dag[variable].ty.bytes().cast_signed())
            .max()
            .unwrap_or(low);
        if high - low > self.stride.abs() {
            return Err(Obstacle::new("its passes read some bytes more than once"));
        }
        let start = if self.stride > 0 { low } else { high + self.stride };
        let elements = used
            .iter()
            .map(|&(offset, variable)| Element { variable, offset: offset.abs_diff(start) })
            .collect();
        Ok(Window {
            stream: Stream { address: dag.declare("address", ADDRESS), steps, stride: self.stride, elements },
            start: dag.with(Op::Add, self.origin, start),
            overhangs: high - low < self.stride.abs(),
        })
    }

    /// For each array, the lowest address that so many passes read, and how many bytes from there on.
    pub fn spans(&self, dag: &mut Dag, steps: ExprId) -> Vec<[ExprId; 2]> {
        if let Some(zip) = self.zip {
            return zip.sources.map(|source| [source, dag.with(Op::Multiply, steps, zip.size)]).into();
        }
        let Some(low) = self.offsets.values().copied().min() else {
            return Vec::new();
        };
        let high = self
            .offsets
            .iter()
            .map(|(&variable, offset)| offset + dag[variable].ty.bytes().cast_signed())
            .max();
        let moves = dag.with(Op::Subtract, steps, 1);
        let (travel, first) =
            (dag.with(Op::Multiply, moves, self.stride.abs()), dag.with(Op::Add, self.origin, low));
        let lowest = if self.stride > 0 { first } else { dag.subtract(first, travel) };
        vec![[lowest, dag.with(Op::Add, travel, high.unwrap_or(low) - low)]]
    }
}

pub fn small_constant(dag: &Dag, expr: ExprId) -> Option<isize> {
    i32::try_from(dag.as_constant(expr)?).ok().map(|value| value as isize)
}
