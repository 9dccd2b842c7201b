//! A program's parameters, and the arrays that are there when its graph starts.
//!
//! To the graph, every array is an address among its inputs. Whoever runs it finds the lengths of the output
//! arrays, makes room for those and for the local ones, and gives them their first contents.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::{Evaluator, Graph, VarId};
use crate::base::{ElementType, Int};

/// Every variable that is not an input starts at 0.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Signature {
    /// The caller's inputs, then the output arrays, then the addresses of the local arrays.
    pub inputs: Vec<VarId>,
    /// The caller's integers, and each [`Prefix::counter`].
    pub outputs: Vec<VarId>,
    /// The outputs of a while program as they are listed, with an array's address for the array.
    pub listed_outputs: Vec<VarId>,
    pub arrays: Vec<ArrayInput>,
    /// Those that are written. The others are tables.
    pub locals: Vec<LocalArray>,
    /// By address, the bytes that output and local arrays start with, unless they are zeros.
    pub contents: BTreeMap<VarId, Vec<u8>>,
    /// If there are output arrays, a graph from the caller's inputs to their lengths. It branches only to fail.
    pub sizing: Option<Rc<Graph>>,
}

/// Two inputs, one after the other, that are an array of the caller's. It is named as its address is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ArrayInput {
    pub address: VarId,
    /// In elements.
    pub length: VarId,
    pub element: ElementType,
    pub direction: Direction,
    /// For an output that is written from its start, so that only the rest needs zeros, and only at the finish.
    pub prefix: Option<Prefix>,
}

/// Whether an array is listed after `input`, after `output`, or after both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    In,
    Out,
    InOut,
}

/// At the finish, just the first `counter + offset` elements have been written. No other has been read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Prefix {
    pub counter: VarId,
    pub offset: i64,
}

/// Its size is in [`Graph::extents`] too.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LocalArray {
    pub address: VarId,
    pub length: usize,
    pub element: ElementType,
}

impl LocalArray {
    pub fn bytes(&self) -> usize {
        self.length * self.element.bytes()
    }
}

impl Signature {
    /// The inputs as callers see them: an array is there once, with the type of its elements.
    pub fn declared_inputs(&self) -> impl Iterator<Item = (VarId, Option<ElementType>)> {
        let given = &self.inputs[..self.given_words()];
        let named = given.iter().filter(|&&input| self.arrays.iter().all(|array| array.length != input));
        named.map(|&input| (input, self.array_at(input).map(|array| array.element)))
    }

    /// The outputs as callers see them.
    pub fn declared_outputs(&self) -> impl Iterator<Item = (VarId, Option<&ArrayInput>)> {
        self.listed_outputs.iter().map(|&output| (output, self.array_at(output)))
    }

    /// The outputs that are no arrays. They are the first of [`Signature::outputs`].
    pub fn integer_outputs(&self) -> impl Iterator<Item = VarId> {
        self.declared_outputs().filter(|(_, array)| array.is_none()).map(|(output, _)| output)
    }

    /// The arrays that are outputs and no inputs, in order.
    pub fn output_arrays(&self) -> impl Iterator<Item = &ArrayInput> {
        self.arrays.iter().filter(|array| array.direction == Direction::Out)
    }

    /// How many of the inputs are the caller's.
    pub fn given_words(&self) -> usize {
        self.inputs.len() - 2 * self.output_arrays().count() - self.locals.len()
    }

    pub fn array_at(&self, address: VarId) -> Option<&ArrayInput> {
        self.arrays.iter().find(|array| array.address == address)
    }

    /// Where an array's address is among the inputs. Its length follows.
    pub fn place_of(&self, array: &ArrayInput) -> usize {
        self.inputs.iter().take_while(|&&input| input != array.address).count()
    }

    /// The type of the elements at `address`, if an array starts there.
    pub fn element_at(&self, address: VarId) -> Option<ElementType> {
        let local = || self.locals.iter().find(|local| local.address == address).map(|local| local.element);
        self.array_at(address).map(|array| array.element).or_else(local)
    }

    pub fn local_bytes(&self) -> usize {
        self.locals.iter().map(LocalArray::bytes).sum()
    }

    pub fn load(&self, evaluator: &mut Evaluator, inputs: &[Int]) {
        for (&variable, value) in self.inputs.iter().zip(inputs) {
            evaluator.set(variable, value.clone());
        }
    }

    pub fn results(&self, evaluator: &Evaluator) -> Vec<Int> {
        self.outputs.iter().map(|&variable| evaluator.values[variable].clone()).collect()
    }
}
