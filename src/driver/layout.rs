//! Lays a program's arrays out in the memory of the interpreters, and reads its outputs back.

use crate::base::{Array, ElementType, Error, Int, Integer, Value};
use crate::ir::{ArrayInput, Dag, Limits, Memory, Signature, Trace, VarId};

pub struct Layout<'a> {
    pub dag: &'a Dag,
    pub signature: &'a Signature,
    pub limits: Limits,
}

impl Layout<'_> {
    /// The outputs and the cost of the run that `engine` makes from the inputs of the graph.
    pub fn run(
        &self,
        inputs: &[Value],
        engine: impl FnOnce(&[Int], Memory) -> Trace,
    ) -> Result<(Vec<Value<'static>>, u64), Error> {
        let (words, memory) = self.lay_out(inputs)?;
        let Trace { outcome, cost, memory } = engine(&words, memory);
        let mut integers = outcome?.into_iter().map(Integer);
        let outputs = self.signature.declared_outputs().map(|(_, array)| match array {
            Some(array) => self.read(array, &words, &memory),
            None => Ok(integers.next().unwrap_or_default().into()),
        });
        Ok((outputs.collect::<Result<_, _>>()?, cost))
    }

    fn lay_out(&self, inputs: &[Value]) -> Result<(Vec<Int>, Memory), Error> {
        let mut memory = Memory::default();
        let mut words = Value::words(inputs, |bytes| memory.append(bytes));
        if let Some(sizing) = &self.signature.sizing {
            let trace = sizing.interpret_in(self.dag, &words, memory, self.limits);
            memory = trace.memory;
            for (array, length) in self.signature.output_arrays().zip(trace.outcome?) {
                words.extend([self.add(&mut memory, array.address, array.element, &length)?, length]);
            }
        }
        for local in &self.signature.locals {
            words.push(self.add(&mut memory, local.address, local.element, &local.length.into())?);
        }
        Ok((words, memory))
    }

    /// Adds an array with its first contents, and gives its address.
    fn add(
        &self,
        memory: &mut Memory,
        array: VarId,
        element: ElementType,
        length: &Int,
    ) -> Result<Int, Error> {
        let start = memory.0.len();
        match self.signature.contents.get(&array) {
            Some(contents) => memory.0.extend(contents),
            None => element.append_zeros(&mut memory.0, &self.dag[array].name, length)?,
        }
        Ok(start.into())
    }

    fn read(&self, array: &ArrayInput, words: &[Int], memory: &Memory) -> Result<Value<'static>, Error> {
        let place = self.signature.place_of(array);
        let [start, length] = [place, place + 1].map(|place| usize::try_from(&words[place]).unwrap_or(0));
        let mut bytes = Vec::new();
        array.element.append_zeros(&mut bytes, &self.dag[array.address].name, &length.into())?;
        bytes.copy_from_slice(&memory.0[start..][..length * array.element.bytes()]);
        Array::from_bytes(array.element, bytes).map(Value::Array)
    }
}
