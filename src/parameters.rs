//! A program's inputs and outputs by name, and the checks on what callers pass.

use itertools::Itertools;

use crate::Integer;
use crate::error::{Error, nearest, shorten};
use crate::expr::{Dag, Int, Type, VarId};
use crate::run::Signature;

#[derive(Clone)]
pub struct Parameters {
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    pub ty: Type,
}

impl Parameters {
    pub fn of(dag: &Dag, signature: &Signature, ty: Type) -> Parameters {
        let names =
            |variables: &[VarId]| variables.iter().map(|&variable| dag[variable].name.clone()).collect();
        Parameters { inputs: names(&signature.inputs), outputs: names(&signature.outputs), ty }
    }

    /// The values of `inputs` in the program's type.
    pub fn admit(&self, inputs: &[Integer]) -> Result<Vec<Int>, Error> {
        if inputs.len() != self.inputs.len() {
            return Err(Error::usage(format!(
                "the program takes {} inputs, not {}",
                self.inputs.len(),
                inputs.len()
            )));
        }
        let admitted = self.inputs.iter().zip(inputs).map(|(name, Integer(value))| {
            let problem = || {
                format!(
                    "input `{name}` does not fit in 64 bits: {} is outside -2^63..2^64-1",
                    shorten(&value.to_string())
                )
            };
            self.ty.admits(value).then(|| self.ty.wrap(value.clone())).ok_or_else(|| Error::usage(problem()))
        });
        admitted.collect()
    }

    pub fn arrange<T>(&self, named: impl IntoIterator<Item = (String, T)>) -> Result<Vec<T>, Error> {
        let mut slots: Vec<Option<T>> = self.inputs.iter().map(|_| None).collect();
        for (name, value) in named {
            let index =
                self.inputs.iter().position(|input| *input == name).ok_or_else(|| self.unknown(&name))?;
            if slots[index].replace(value).is_some() {
                return Err(Error::usage(format!("input `{name}` is given twice")));
            }
        }
        let missing = self
            .inputs
            .iter()
            .zip(&slots)
            .filter(|(_, slot)| slot.is_none())
            .map(|(name, _)| name)
            .collect_vec();
        match missing.as_slice() {
            [] => Ok(slots.into_iter().flatten().collect()),
            [name] => Err(Error::usage(format!("input `{name}` is missing; give it as {name}=VALUE"))),
            names => Err(Error::usage(format!(
                "inputs `{}` are missing; give each as NAME=VALUE",
                names.iter().join("`, `")
            ))),
        }
    }

    fn unknown(&self, name: &str) -> Error {
        let hint = match nearest(name, self.inputs.iter().map(String::as_str)) {
            Some(similar) => format!("did you mean `{similar}`?"),
            None if self.inputs.is_empty() => "it takes none".into(),
            None => format!("it takes {}", shorten(&self.inputs.join(", "))),
        };
        Error::usage(format!("the program has no input `{}`; {hint}", shorten(name)))
    }
}
