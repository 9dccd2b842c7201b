//! Kernels for steps that are affine over GF(2).

mod carryless;
mod folding;
mod linear;
mod maps;
mod message;
mod sieve;
mod slices;
mod staged;
mod tables;

use self::carryless::Divisor;
use self::message::{Bytes, Message};
use super::plain;
use crate::codegen::vector::{Bindings, Code, Value};
use crate::ir::{Bitwise, Crc, Effect, Fold, Reading, Source};
use crate::target::Unit;

pub fn units(kernel: &Bitwise) -> &'static [Unit] {
    match kernel {
        Bitwise::Constant { .. } | Bitwise::Variable { .. } => {
            &[Unit::Avx512, Unit::Avx2Clmul, Unit::Clmul, Unit::NeonClmul]
        }
        Bitwise::Periodic { .. } => &[Unit::Avx512, Unit::Avx2, Unit::Sse2, Unit::Neon],
        Bitwise::Forgetful { .. } => &[],
        Bitwise::Staged { fold, .. } => super::units(&Effect::Fold(fold.clone())),
        Bitwise::Planes(_) => &[Unit::Avx512, Unit::Avx2, Unit::Clmul, Unit::NeonClmul],
    }
}

pub fn write<'ctx, 'a>(
    code: &'a Code<'ctx, 'a>,
    fold: &Fold,
    kernel: &Bitwise,
    inputs: &Bindings<'ctx, 'a>,
) -> Vec<Value<'ctx, 'a>> {
    let run = Run { code, fold, inputs: inputs.clone() };
    match (kernel, code.unit) {
        (&Bitwise::Forgetful { memory }, _) => run.after(run.steps() - memory, &run.state()).plain(),
        (Bitwise::Staged { function, fold }, _) => staged::write(&run, *function, fold),
        (&Bitwise::Periodic { period }, _) => linear::periodic(&run, period),
        (Bitwise::Constant { crc, divisor, is_sliced: false }, Unit::Scalar)
            if code.writer.target.room.is_none() =>
        {
            run.crc(crc, |message, register| slices::divide(message, register, divisor))
        }
        (_, Unit::Scalar) => run.plain(),
        (Bitwise::Constant { crc, divisor: polynomial, .. }, _) => run.crc(crc, |message, register| {
            let divisor = Divisor::constant(code, polynomial, crc.order.is_reflected);
            let (rest, register) = sieve::shorten(message, register, polynomial, &divisor);
            folding::divide(&rest, register, &divisor)
        }),
        (Bitwise::Variable { readings, edges }, _) => {
            let run = tables::reach_edges(run, edges);
            let lag = readings.iter().map(|reading| reading.crc.lag).max().unwrap_or(0);
            let is_short = run.steps().below(Crc::BLOCK.div_ceil(fold.stream.window()) + lag);
            let is_done = |is_done: u8, state| [vec![code.constant(1, [is_done])], state].concat();
            let tried = code.either(is_short, || is_done(0, run.state()), || run.try_readings(readings));
            code.either(tried[0], || tried[1..].to_vec(), || run.plain())
        }
        (Bitwise::Planes(planes), _) => linear::planes(&run, planes),
    }
}

/// The steps of a fold that are still to be taken.
#[derive(Clone)]
struct Run<'ctx, 'a, 'f> {
    code: &'a Code<'ctx, 'a>,
    fold: &'f Fold,
    inputs: Bindings<'ctx, 'a>,
}

impl<'ctx, 'a> Run<'ctx, 'a, '_> {
    fn address(&self) -> Value<'ctx, 'a> {
        self.code.pointer(self.inputs[&self.fold.stream.address])
    }

    fn steps(&self) -> Value<'ctx, 'a> {
        self.inputs[&self.fold.stream.steps]
    }

    fn state(&self) -> Vec<Value<'ctx, 'a>> {
        self.fold.update.keys().map(|variable| self.inputs[variable]).collect()
    }

    fn bytes(&self) -> Bytes<'ctx, 'a> {
        Bytes { start: self.address(), stride: self.fold.stream.stride }
    }

    /// What is left, once so many steps have led to `state`.
    fn after(&self, steps: Value<'ctx, 'a>, state: &[Value<'ctx, 'a>]) -> Self {
        let (stream, mut rest) = (&self.fold.stream, self.clone());
        rest.inputs.insert(stream.address, self.address() + steps * steps.like(stream.stride));
        rest.inputs.insert(stream.steps, self.steps() - steps);
        rest.inputs.extend(self.fold.update.keys().copied().zip(state.iter().copied()));
        rest
    }

    fn plain(&self) -> Vec<Value<'ctx, 'a>> {
        plain(self.code, self.fold, &self.inputs)
    }

    /// The last state. `divide` gives the register after a message, from the one before it.
    fn crc(
        &self,
        crc: &Crc,
        divide: impl FnOnce(&Message<'ctx, 'a>, Value<'ctx, 'a>) -> Value<'ctx, 'a>,
    ) -> Vec<Value<'ctx, 'a>> {
        let steps = self.steps() - crc.lag;
        let length = steps * self.fold.stream.window();
        let message = Message { bytes: self.bytes(), order: crc.order, inverted: crc.inverted, length };
        let register = divide(&message, maps::to_register(self.code, &crc.state, &self.state()));
        let state = maps::from_register(&crc.state, register, &self.state());
        if crc.lag == 0 { state } else { self.after(steps, &state).plain() }
    }

    /// Whether one of the readings holds, and then the last state.
    fn try_readings(&self, readings: &[Reading]) -> Vec<Value<'ctx, 'a>> {
        let code = self.code;
        let [reading @ Reading { crc, source, .. }, others @ ..] = readings else {
            return [vec![code.constant(1, [0])], self.state()].concat();
        };
        let [holds, polynomial, inverted] = match source {
            &Source::Value(value) => {
                [code.constant(1, [1]), code.evaluate(&[value], &self.inputs)[0], code.word(0)]
            }
            Source::Tables(all) => tables::check(self, reading, all),
        };
        let fold = || {
            let divisor = Divisor::variable(polynomial, reading);
            let origin = maps::to_register(code, &crc.state, &[inverted]);
            let state = self
                .crc(crc, |message, register| folding::divide(message, register ^ origin, &divisor) ^ origin);
            [vec![code.constant(1, [1])], state].concat()
        };
        code.either(holds, fold, || self.try_readings(others))
    }
}
