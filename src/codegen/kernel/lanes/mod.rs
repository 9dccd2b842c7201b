//! A generator's passes in lanes. A *group* is as many lanes as fill a register; a scalar chain is a group of one.

mod history;
mod neighbours;
mod stretches;
mod tiles;
mod totals;

use itertools::Itertools;

use super::plain;
use crate::codegen::vector::{Bindings, Code, Value};
use crate::ir::lanes::{Lanes, Order, Scheme};
use crate::ir::{Assignment, Fold};
use crate::target::Unit;

pub fn units(kernel: &Lanes) -> &'static [Unit] {
    const ALL: &[Unit] = &[Unit::Avx512, Unit::Avx2, Unit::Neon];
    let narrowest = kernel.vectors.as_ref().map_or(usize::MAX, |&(_, bytes)| bytes);
    &ALL[..ALL.iter().take_while(|unit| unit.bytes() >= narrowest).count()]
}

/// The number of steps must be a multiple of the scheme's granule, and no less than its shortest.
pub fn write<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    fold: &Fold,
    kernel: &Lanes,
    inputs: &Bindings<'ctx, 'a>,
) -> Vec<Value<'ctx, 'a>> {
    let (scheme, lanes) = match (code.unit, &kernel.vectors, &kernel.chains) {
        (Unit::Scalar, _, Some(scheme)) => (scheme, 1),
        (Unit::Scalar, ..) | (_, None, _) => return plain(code, fold, inputs),
        (unit, Some((scheme, _)), _) => (scheme, (8 * unit.bytes() / scheme.bits).min(scheme.shortest())),
    };
    let mut inputs = inputs.clone();
    for &(constant, value) in &scheme.constants {
        inputs.insert(constant, code.evaluate(&[value], &inputs)[0]);
    }
    let kernel = Kernel { code, fold, scheme, lanes, inputs };
    let last = match &scheme.order {
        Order::Neighbours(order) => kernel.in_neighbours(order),
        Order::Stretches(order) => kernel.in_stretches(order),
    };
    fold.update.keys().map(|variable| last[variable]).collect()
}

struct Kernel<'ctx, 'a, 'k> {
    code: &'a Code<'ctx, 'a>,
    fold: &'k Fold,
    scheme: &'k Scheme,
    /// In a group.
    lanes: usize,
    /// With the scheme's constants.
    inputs: Bindings<'ctx, 'a>,
}

/// What one pass gives in each lane of a group.
struct Results<'ctx, 'a> {
    items: Vec<Vec<Value<'ctx, 'a>>>,
    /// The tracks for the group's next pass.
    tracks: Vec<Value<'ctx, 'a>>,
}

impl<'ctx, 'a> Kernel<'ctx, 'a, '_> {
    /// The inputs, with these values for the keys of `assignment`.
    fn with(&self, assignment: &Assignment, values: &[Value<'ctx, 'a>]) -> Bindings<'ctx, 'a> {
        self.inputs
            .clone()
            .into_iter()
            .chain(assignment.keys().copied().zip(values.iter().copied()))
            .collect()
    }

    fn assign(&self, assignment: &Assignment, bindings: &Bindings<'ctx, 'a>) -> Vec<Value<'ctx, 'a>> {
        self.code.evaluate(&assignment.values().copied().collect_vec(), bindings)
    }

    /// Takes a pass in each lane of a group, whose tracks then go on by `onwards`.
    fn pass(
        &self,
        mut bindings: Bindings<'ctx, 'a>,
        totals: &mut [Value<'ctx, 'a>],
        onwards: &Assignment,
    ) -> Results<'ctx, 'a> {
        self.run_totals(&mut bindings, totals);
        let terms = self.scheme.totals.iter().map(|total| total.term);
        let roots =
            terms.chain(self.scheme.items.iter().flatten().chain(onwards.values()).copied()).collect_vec();
        let mut values =
            self.code.evaluate(&roots, &bindings).into_iter().map(|value| value.splat(self.lanes));
        self.gather(totals, values.by_ref());
        let items =
            self.scheme.items.iter().map(|items| values.by_ref().take(items.len()).collect()).collect();
        Results { items, tracks: values.collect() }
    }

    /// The generator's state after the pass in the last lane of these tracks.
    fn state_after(&self, tracks: &[Value<'ctx, 'a>]) -> Vec<Value<'ctx, 'a>> {
        let last = tracks.iter().map(|track| track.lane(self.lanes - 1)).collect_vec();
        self.assign(&self.scheme.after, &self.with(&self.scheme.seeds, &last))
    }
}
