//! The stores of a pass that walk through arrays, and what they must not overlap.
//!
//! A pass that reads what an earlier one wrote, as in `row[i] := row[i - 3] + delta[i]`, is taken to keep the
//! last three items in variables: `a, b, c := b, c, a + delta[i]`. Planners then see only state and elements.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::elements::{Elements, small_constant};
use super::pass::{Pass, Store};
use crate::base::limits::{MAX_ARRAYS, MAX_ECHO_BYTES, MAX_REMEMBERED_ITEMS, MAX_STRIDE};
use crate::base::{Sign, Type};
use crate::ir::{ADDRESS, Dag, Element, ExprId, Load, Op, Stream, VarId};
use crate::recurrence::{Obstacle, Recurrence};

/// An array of which each pass has the next window.
#[derive(Clone)]
pub struct Array {
    /// The lowest address of the first window.
    pub start: ExprId,
    pub stride: isize,
    /// What fills a window, from its lowest address on. All are of one type.
    pub items: Vec<ExprId>,
    /// The variables for items of earlier windows, and where those of the first pass are.
    pub remembered: Vec<Load>,
    /// How many bytes behind its window a pass reads.
    reach: usize,
}

/// What a pass that writes does to arrays.
#[derive(Default)]
pub struct Outputs {
    pub written: Vec<Array>,
    pub read: Vec<Array>,
    /// Whether the last that is read is the one that is written, by a distance that is known only at run time.
    pub has_echo: bool,
}

impl Outputs {
    /// The loads of `walking` that are behind a window leave the pass, and become state.
    pub fn of(
        dag: &mut Dag,
        counters: &mut Recurrence,
        pass: &mut Pass,
        walking: &[Load],
        steps: VarId,
    ) -> Result<(Outputs, Elements), Obstacle> {
        let stores = pass.stores.iter().map(|store| (store.address, store.value)).collect_vec();
        let written = by_array(dag, &stores).into_iter().map(|array| Array::filled(dag, counters, &array));
        let mut written: Vec<Array> = written
            .collect::<Option<_>>()
            .filter(|arrays: &Vec<Array>| arrays.len() <= MAX_ARRAYS)
            .ok_or_else(|| Obstacle::new("it writes to arrays, and neither item after item nor at indices that are seen to repeat in a short cycle"))?;
        let mut walking = walking.to_vec();
        written.iter_mut().for_each(|array| array.remember(dag, pass, &mut walking));

        let gaps = || Obstacle::new("it writes to an array, and does not read item after item beside it");
        let loads = walking.iter().map(|load| (load.address, dag.read(load.target))).collect_vec();
        let read = by_array(dag, &loads).into_iter().map(|array| Array::led_by(dag, counters, &array));
        let mut read: Vec<Array> = read.collect::<Option<_>>().ok_or_else(gaps)?;
        read.iter_mut().for_each(|array| array.remember(dag, pass, &mut walking));

        let is_in_step = written.iter().chain(&read).map(|array| array.stride > 0).all_equal();
        let windows: usize = read.iter().map(|array| array.items.len()).sum();
        if !is_in_step || walking.len() != windows || read.len() > MAX_ARRAYS {
            return Err(gaps());
        }
        let mut outputs = Outputs { written, read, has_echo: false };
        outputs.has_echo = outputs.find_echo(dag, pass).is_some();
        let elements = match outputs.read.first() {
            None => Elements::none(outputs.written[0].start, outputs.written[0].stride),
            Some(first) => {
                walking.retain(|load| first.items.contains(&dag.read(load.target)));
                Elements::of(dag, counters, &walking, steps)?
            }
        };
        Ok((outputs, elements))
    }

    /// A loop that has only counters waits for nothing, unless an array that it reads is the one that it writes.
    /// The likeliest is put last, and the pass goes round only if that is so.
    fn find_echo(&mut self, dag: &mut Dag, pass: &mut Pass) -> Option<()> {
        let ([written], [_, _, ..]) = (&self.written[..], &self.read[..]) else {
            return None;
        };
        let ty = dag.ty(written.items[0]);
        require!(written.stride == ty.bytes().cast_signed() && ty <= Type::Bits(32));
        let loaded = pass.loads.iter().map(|load| load.target).collect();
        require!(
            self.remembered().next().is_none()
                && !pass.update.values().any(|&next| dag.reads_any(next, &loaded))
        );
        let own = dag.variables_in([written.start]);
        let candidates = self.read.iter().positions(|array| {
            let is_alike = array.stride == written.stride && dag.ty(array.items[0]) == ty;
            is_alike && distance(dag, array.start, written.start).is_none()
        });
        let candidates = candidates.collect_vec();
        let shared = |&index: &usize| {
            let read = dag.variables_in([self.read[index].start]);
            read.intersection(&own).count()
        };
        let [index] = candidates.into_iter().max_set_by_key(shared)[..] else {
            return None;
        };
        let echo = self.read.remove(index);
        let bytes = dag.subtract(written.start, echo.start);
        let (fewer, odd) = (dag.with(Op::Subtract, bytes, 1), dag.with(Op::And, bytes, ty.bytes() - 1));
        pass.literals
            .extend([dag.with(Op::Less(Sign::Unsigned), fewer, MAX_ECHO_BYTES), dag.with(Op::Equal, odd, 0)]);
        self.read.push(echo);
        Some(())
    }

    pub fn remembered(&self) -> impl Iterator<Item = Load> {
        self.written.iter().chain(&self.read).flat_map(|array| array.remembered.iter().copied())
    }

    /// What must hold for so many passes. An array that is written overlaps no cell and no other such array,
    /// and one that is read only by being it.
    pub fn guards(&self, dag: &mut Dag, pass: &Pass, steps: ExprId) -> Vec<ExprId> {
        let cells = pass.cells.iter().map(|cell| {
            let bytes = dag[cell.variable].ty.bytes();
            [cell.address, dag.constant(ADDRESS, bytes)]
        });
        let (mut others, mut guards) = (cells.collect_vec(), Vec::new());
        for written in &self.written {
            let span = written.span(dag, steps);
            guards.extend(others.iter().flat_map(|&other| dag.are_apart(span, other)));
            others.push(span);
            for read in self.read.iter().dropping_back(self.has_echo.into()) {
                let other = read.span(dag, steps);
                let [ahead, behind] = dag.are_apart(span, other);
                let (is_apart, is_same) = (dag.and(ahead, behind), dag.equal(written.start, read.start));
                let works_in_place = written.may_be(dag, read, &pass.stores);
                guards.push(if works_in_place { dag.or(is_apart, is_same) } else { is_apart });
            }
        }
        guards
    }
}

/// An address, and what is there.
type Access = (ExprId, ExprId);

/// Those that are a short constant distance apart, in the order of their addresses.
fn by_array(dag: &mut Dag, accesses: &[Access]) -> Vec<Vec<Access>> {
    let mut arrays: Vec<Vec<(isize, Access)>> = Vec::new();
    for &access in accesses {
        let place = arrays.iter_mut().find_map(|array| {
            let (_, (origin, _)) = array[0];
            Some((distance(dag, origin, access.0).filter(|at| at.unsigned_abs() <= MAX_STRIDE)?, array))
        });
        match place {
            Some((offset, array)) => array.push((offset, access)),
            None => arrays.push(vec![(0, access)]),
        }
    }
    arrays.into_iter().map(|array| array.into_iter().sorted().map(|(_, access)| access).collect()).collect()
}

fn distance(dag: &mut Dag, from: ExprId, to: ExprId) -> Option<isize> {
    let difference = dag.subtract(to, from);
    small_constant(dag, difference)
}

impl Array {
    /// The array whose windows `accesses` fill, without a gap.
    fn filled(dag: &mut Dag, counters: &mut Recurrence, accesses: &[Access]) -> Option<Array> {
        let &(start, first) = accesses.first()?;
        let (ty, stride) = (dag.ty(first), counters.stride(dag, start)?);
        let stride = small_constant(dag, stride)?;
        require!(stride.unsigned_abs() == accesses.len() * ty.bytes() && stride.unsigned_abs() <= MAX_STRIDE);
        require!(accesses.iter().enumerate().all(|(index, &(address, item))| {
            dag.ty(item) == ty && distance(dag, start, address) == Some((index * ty.bytes()).cast_signed())
        }));
        let items = accesses.iter().map(|&(_, item)| item).collect();
        Some(Array { start, stride, items, remembered: Vec::new(), reach: 0 })
    }

    /// The array whose windows the foremost of `accesses` fill.
    fn led_by(dag: &mut Dag, counters: &mut Recurrence, accesses: &[Access]) -> Option<Array> {
        let &(address, item) = accesses.first()?;
        let stride = counters.stride(dag, address).and_then(|stride| small_constant(dag, stride))?;
        let count = stride.unsigned_abs() / dag.ty(item).bytes();
        let others = accesses.len().checked_sub(count)?;
        Array::filled(dag, counters, if stride > 0 { &accesses[others..] } else { &accesses[..count] })
    }

    /// Turns the loads of earlier windows into variables of the pass.
    fn remember(&mut self, dag: &mut Dag, pass: &mut Pass, loads: &mut Vec<Load>) {
        let (ty, count) = (dag.ty(self.items[0]), self.items.len());
        // The item of age 1 is the last before the window.
        let offset = |age: usize| {
            let index = if self.stride > 0 { -age.cast_signed() } else { (count - 1 + age).cast_signed() };
            index * ty.bytes().cast_signed()
        };
        let mut by_age: BTreeMap<usize, VarId> = BTreeMap::new();
        loads.retain(|load| {
            let at = distance(dag, self.start, load.address).filter(|_| dag[load.target].ty == ty);
            let age = (1..=MAX_REMEMBERED_ITEMS).find(|&age| Some(offset(age)) == at);
            by_age.extend(age.map(|age| (age, load.target)));
            age.is_none()
        });
        pass.loads.retain(|load| !by_age.values().contains(&load.target));
        self.reach = by_age.keys().last().map_or(0, |oldest| oldest * ty.bytes());
        while let Some((age, target)) = by_age.pop_last() {
            let next = if age > count {
                let younger = *by_age.entry(age - count).or_insert_with(|| dag.declare("element", ty));
                dag.read(younger)
            } else {
                self.items[if self.stride > 0 { count - age } else { age - 1 }]
            };
            pass.update.insert(target, next);
            self.remembered.push(Load { target, address: dag.with(Op::Add, self.start, offset(age)) });
        }
    }

    /// Of an array that is read.
    pub fn stream(&self, dag: &mut Dag, steps: VarId) -> Stream {
        let elements = self.items.iter().enumerate().filter_map(|(index, &item)| {
            Some(Element { variable: dag.as_variable(item)?, offset: index * dag.ty(item).bytes() })
        });
        Stream {
            elements: elements.collect(),
            address: dag.declare("address", ADDRESS),
            steps,
            stride: self.stride,
        }
    }

    /// The lowest address that so many passes touch, and how many bytes from there on.
    pub fn span(&self, dag: &mut Dag, steps: ExprId) -> [ExprId; 2] {
        let travel = dag.with(Op::Multiply, steps, self.stride.abs());
        let lowest = if self.stride > 0 {
            dag.with(Op::Subtract, self.start, self.reach)
        } else {
            let end = dag.with(Op::Subtract, self.start, self.stride);
            dag.subtract(end, travel)
        };
        [lowest, dag.with(Op::Add, travel, self.reach)]
    }

    /// Whether a pass would read the same from `read` if this array, which it writes, were that one.
    fn may_be(&self, dag: &mut Dag, read: &Array, stores: &[Store]) -> bool {
        let size = dag.ty(read.items[0]).bytes();
        let is_harmless = |store: &Store| {
            let own = distance(dag, self.start, store.address).and_then(|at| usize::try_from(at).ok());
            own.is_none_or(|at| {
                let covered = at / size..(at + dag.ty(store.value).bytes()).div_ceil(size);
                let mut elements = covered.filter_map(|index| dag.as_variable(*read.items.get(index)?));
                !elements.any(|element| store.later_loads.contains(&element))
            })
        };
        self.stride == read.stride && read.reach == 0 && stores.iter().all(is_harmless)
    }
}
