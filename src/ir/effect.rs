//! What a block may do to memory. Unlike expressions, effects are ordered, and each is a cut point.
//!
//! Addresses are words, and memory is little-endian. A loop of the source has only loads and stores.
//! The other effects stand for many passes of such a loop, and become kernels on vectors.

use std::rc::Rc;

use super::skip::Skip;
use super::{Assignment, Dag, Evaluator, ExprId, Halt, Kernel, VarId};
use crate::base::{Int, Sign, Type};

pub const ADDRESS: Type = Type::Bits(64);

#[derive(Clone, Debug, PartialEq)]
pub enum Effect {
    Load(Load),
    Store {
        address: ExprId,
        value: ExprId,
    },
    /// Sets `target` to the address of so many bytes of stack, which last until this is performed again.
    Reserve {
        target: VarId,
        bytes: usize,
    },
    Zip(Zip),
    Search(Rc<Search>),
    Fold(Rc<Fold>),
    Skip(Rc<Skip>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Load {
    pub target: VarId,
    pub address: ExprId,
}

/// What the passes of a loop read. Pass `i` has a window of `|stride|` bytes at `address + i*stride`.
#[derive(Clone, Debug, PartialEq)]
pub struct Stream {
    pub address: VarId,
    pub steps: VarId,
    pub stride: isize,
    /// By their offsets. They may overlap, and may leave gaps.
    pub elements: Vec<Element>,
}

/// A variable of one pass, which holds the bytes at this offset in its window.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Element {
    pub variable: VarId,
    pub offset: usize,
}

/// Copies `steps` items of `size` bytes from each of two arrays in turn, so that they are one stream. The
/// copy is at `target`, and lasts until this effect is performed again.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Zip {
    pub target: VarId,
    pub sources: [ExprId; 2],
    /// Enough for [`Zip::CHUNK`] of each array, and no more than fit `limits::ZIPPED_BYTES`.
    pub steps: ExprId,
    pub size: usize,
}

impl Zip {
    /// The bytes that compiled code takes from an array at once.
    pub const CHUNK: usize = 16;

    fn perform(&self, evaluator: &mut Evaluator) -> Result<(), Halt> {
        let sources = [evaluator.value(self.sources[0])?, evaluator.value(self.sources[1])?];
        let steps = usize::try_from(evaluator.value(self.steps)?).unwrap_or(0);
        evaluator.set(self.target, evaluator.memory.0.len().into());
        for (step, source) in itertools::iproduct!(0..steps, &sources) {
            let item = evaluator.memory.place(&(source + step * self.size), Type::Bits(8 * self.size))?;
            evaluator.memory.0.extend_from_within(item);
        }
        Ok(())
    }
}

/// Lowers `stream.steps` to the number of passes before the first whose elements fail a test.
/// Nothing after that pass need exist.
#[derive(Clone, Debug, PartialEq)]
pub struct Search {
    pub stream: Stream,
    pub goes_on: ExprId,
    /// The other variables that the test reads.
    pub inputs: Vec<VarId>,
}

/// Takes `stream.steps` passes, all of whose windows can be read.
#[derive(Clone, Debug, PartialEq)]
pub struct Fold {
    pub stream: Stream,
    /// Further arrays that the passes read. Their addresses are among the inputs.
    pub side_streams: Vec<Stream>,
    /// What one pass means: it reads its elements, looks these up in order, writes these, and updates the state.
    pub lookups: Vec<Load>,
    pub outputs: Vec<Output>,
    pub update: Assignment,
    /// The state, and the other variables that the pass or the kernel reads.
    pub inputs: Vec<VarId>,
    /// How compiled code gets the same result.
    pub kernel: Kernel,
}

impl Fold {
    pub fn streams(&self) -> impl Iterator<Item = &Stream> {
        std::iter::once(&self.stream).chain(&self.side_streams)
    }
}

/// Pass `i` writes `items`, all of one type, side by side in window `i` of an array. The windows have no gaps,
/// and go the way of the stream's. They overlap nothing that the passes read, unless each is just what its
/// own pass reads, or the kernel is a scan that has that array for its echo.
#[derive(Clone, Debug, PartialEq)]
pub struct Output {
    pub address: VarId,
    pub items: Vec<ExprId>,
}

impl Output {
    /// The bytes that one pass writes.
    pub fn window(&self, dag: &Dag) -> usize {
        self.items.iter().map(|&item| dag.ty(item).bytes()).sum()
    }

    /// `place` is the number of a window, which is negative going backwards.
    fn write(&self, dag: &Dag, evaluator: &mut Evaluator, place: &Int) -> Result<(), Halt> {
        let window = &evaluator.values[self.address] + place * self.window(dag);
        for (index, &item) in self.items.iter().enumerate() {
            let (ty, value) = (dag.ty(item), evaluator.value(item)?);
            evaluator.memory.write(&(&window + index * ty.bytes()), ty, &value)?;
        }
        Ok(())
    }
}

impl Effect {
    /// The variables that it sets.
    pub fn targets(&self) -> Vec<VarId> {
        match self {
            Effect::Load(load) => vec![load.target],
            Effect::Store { .. } => Vec::new(),
            Effect::Reserve { target, .. } => vec![*target],
            Effect::Zip(zip) => vec![zip.target],
            Effect::Skip(skip) => skip.state().chain([skip.is_done]).collect(),
            Effect::Search(search) => vec![search.stream.steps],
            Effect::Fold(fold) => fold.update.keys().copied().collect(),
        }
    }

    /// The expressions that it needs beforehand.
    pub fn operands(&self) -> Vec<ExprId> {
        match *self {
            Effect::Load(load) => vec![load.address],
            Effect::Store { address, value } => vec![address, value],
            Effect::Zip(Zip { sources: [first, second], steps, .. }) => vec![first, second, steps],
            Effect::Reserve { .. } | Effect::Search(_) | Effect::Fold(_) | Effect::Skip(_) => Vec::new(),
        }
    }

    /// The variables that its kernel is given.
    pub fn parameters(&self) -> Vec<VarId> {
        let with = |stream: &Stream, inputs: &[VarId]| [&[stream.address, stream.steps], inputs].concat();
        match self {
            Effect::Load(_) | Effect::Store { .. } | Effect::Reserve { .. } | Effect::Zip(_) => Vec::new(),
            Effect::Skip(skip) => [&[skip.periods], &skip.inputs[..]].concat(),
            Effect::Search(search) => with(&search.stream, &search.inputs),
            Effect::Fold(fold) => with(&fold.stream, &fold.inputs),
        }
    }

    pub fn reads(&self, dag: &Dag) -> impl Iterator<Item = VarId> + use<> {
        dag.variables_in(self.operands()).into_iter().chain(self.parameters())
    }

    /// The expressions of one pass.
    pub fn meaning(&self) -> Vec<ExprId> {
        match self {
            Effect::Search(search) => vec![search.goes_on],
            Effect::Skip(skip) => skip.sequence.values().collect(),
            Effect::Fold(fold) => fold
                .lookups
                .iter()
                .map(|load| load.address)
                .chain(fold.outputs.iter().flat_map(|output| output.items.iter().copied()))
                .chain(fold.update.values().copied())
                .collect(),
            _ => Vec::new(),
        }
    }

    /// Every variable that it names outside an expression.
    pub fn variables(&self) -> Vec<VarId> {
        let (elements, lookups) = match self {
            Effect::Search(search) => (search.stream.elements.clone(), &[][..]),
            Effect::Fold(fold) => {
                (fold.streams().flat_map(|stream| stream.elements.clone()).collect(), &fold.lookups[..])
            }
            _ => Default::default(),
        };
        let own =
            elements.iter().map(|element| element.variable).chain(lookups.iter().map(|load| load.target));
        let taps = if let Effect::Skip(skip) = self { &skip.sequence.taps[..] } else { &[] };
        own.chain(taps.iter().map(|tap| tap.variable))
            .chain(self.targets())
            .chain(self.parameters())
            .collect()
    }

    /// Does it a pass at a time.
    pub fn perform(&self, dag: &Dag, evaluator: &mut Evaluator) -> Result<(), Halt> {
        match self {
            Effect::Load(load) => load.perform(dag, evaluator)?,
            &Effect::Reserve { target, bytes } => {
                let address = evaluator.memory.append(&vec![0; bytes]);
                evaluator.set(target, address.into());
            }
            Effect::Zip(zip) => zip.perform(evaluator)?,
            Effect::Skip(skip) => skip.perform(dag, evaluator)?,
            &Effect::Store { address, value } => {
                let (address, ty) = (evaluator.value(address)?, dag.ty(value));
                let value = evaluator.value(value)?;
                evaluator.operations += 1;
                evaluator.memory.write(&address, ty, &value)?;
            }
            Effect::Search(search) => {
                for pass in search.stream.passes(evaluator) {
                    search.stream.read(dag, evaluator, pass)?;
                    if !evaluator.holds(search.goes_on)? {
                        evaluator.set(search.stream.steps, pass.into());
                        break;
                    }
                }
            }
            Effect::Fold(fold) => {
                for pass in fold.stream.passes(evaluator) {
                    fold.streams().try_for_each(|stream| stream.read(dag, evaluator, pass))?;
                    fold.lookups.iter().try_for_each(|load| load.perform(dag, evaluator))?;
                    let place = Int::from(pass) * fold.stream.stride.signum();
                    fold.outputs.iter().try_for_each(|output| output.write(dag, evaluator, &place))?;
                    evaluator.assign(&fold.update)?;
                }
            }
        }
        Ok(())
    }
}

impl Load {
    fn perform(&self, dag: &Dag, evaluator: &mut Evaluator) -> Result<(), Halt> {
        let address = evaluator.value(self.address)?;
        evaluator.operations += 1;
        evaluator.set(self.target, evaluator.memory.read(&address, dag[self.target].ty)?);
        Ok(())
    }
}

impl Stream {
    /// The bytes in one pass's window.
    pub fn window(&self) -> usize {
        self.stride.unsigned_abs()
    }

    fn passes(&self, evaluator: &Evaluator) -> std::ops::Range<u64> {
        0..ADDRESS.read(Sign::Unsigned, &evaluator.values[self.steps]).try_into().unwrap_or(0)
    }

    fn read(&self, dag: &Dag, evaluator: &mut Evaluator, pass: u64) -> Result<(), Halt> {
        let window = &evaluator.values[self.address] + Int::from(pass) * self.stride;
        for &Element { variable, offset } in &self.elements {
            evaluator.set(variable, evaluator.memory.read(&(&window + offset), dag[variable].ty)?);
        }
        Ok(())
    }
}

/// The interpreters' memory. An address is an index.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Memory(pub Vec<u8>);

impl Memory {
    /// Adds `bytes` at the end, and gives their address.
    pub fn append(&mut self, bytes: &[u8]) -> usize {
        self.0.extend(bytes);
        self.0.len() - bytes.len()
    }

    pub fn read(&self, address: &Int, ty: Type) -> Result<Int, Halt> {
        let bytes = self.0[self.place(address, ty)?].iter().rev();
        Ok(ty.wrap(bytes.fold(Int::ZERO, |value, &byte| (value << 8) + byte)))
    }

    pub fn write(&mut self, address: &Int, ty: Type, value: &Int) -> Result<(), Halt> {
        let place = self.place(address, ty)?;
        for (index, byte) in self.0[place].iter_mut().enumerate() {
            *byte = u8::try_from((value >> (8 * index)) & Int::from(u8::MAX)).unwrap_or(0);
        }
        Ok(())
    }

    fn place(&self, address: &Int, ty: Type) -> Result<std::ops::Range<usize>, Halt> {
        let start = usize::try_from(address).map_err(|_| Halt::OutsideMemory)?;
        let end = start.checked_add(ty.bytes()).filter(|&end| end <= self.0.len());
        Ok(start..end.ok_or(Halt::OutsideMemory)?)
    }
}
