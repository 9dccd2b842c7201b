//! A program's inputs and outputs by name, and the checks on what callers pass.

use itertools::Itertools;

use crate::base::{ElementType, Error, Integer, Type, Value, nearest, shorten};
use crate::ir::{Dag, Signature, VarId};

#[derive(Clone)]
pub struct Parameters {
    pub inputs: Vec<String>,
    /// For each input that is an array, the type of its elements.
    pub elements: Vec<Option<ElementType>>,
    pub outputs: Vec<String>,
    /// The same for each output.
    pub output_elements: Vec<Option<ElementType>>,
    pub ty: Type,
    /// Local ones count too.
    pub has_arrays: bool,
}

impl Parameters {
    /// Of a program that has just been read, so that its only tables are its local arrays.
    pub fn of(dag: &Dag, signature: &Signature, ty: Type) -> Parameters {
        let name = |variable: VarId| dag[variable].name.clone();
        let (inputs, elements) =
            signature.declared_inputs().map(|(input, element)| (name(input), element)).unzip();
        let (outputs, output_elements) = signature
            .declared_outputs()
            .map(|(output, array)| (name(output), array.map(|array| array.element)))
            .unzip();
        Parameters {
            inputs,
            elements,
            outputs,
            output_elements,
            ty,
            has_arrays: !signature.arrays.is_empty()
                || !signature.locals.is_empty()
                || dag.tables().len() > 0,
        }
    }

    pub fn element_type(&self, parameter: &str) -> Option<ElementType> {
        let outputs = self.outputs.iter().zip(&self.output_elements);
        *self.inputs.iter().zip(&self.elements).chain(outputs).find(|(name, _)| *name == parameter)?.1
    }

    pub fn check_for_batch(&self) -> Result<(), Error> {
        if self.has_arrays {
            return Err(Error::usage(
                "arrays do not work with --batch or --rows, which run many rows at once",
            ));
        }
        Ok(())
    }

    /// `inputs`, each checked against its declaration, with the integers in the program's type.
    pub fn admit<'a>(&self, inputs: &'a [Value]) -> Result<Vec<Value<'a>>, Error> {
        if inputs.len() != self.inputs.len() {
            return Err(Error::usage(format!(
                "the program takes {} inputs, not {}",
                self.inputs.len(),
                inputs.len()
            )));
        }
        let admitted =
            itertools::izip!(&self.inputs, &self.elements, inputs).map(|(name, &element, value)| {
                let problem = match value {
                    _ if value.element_type() != element => {
                        format!("is {}, not {}", kind(element), kind(value.element_type()))
                    }
                    Value::Array(array) => return Ok(array.borrowed().into()),
                    Value::Integer(Integer(value)) if self.ty.admits(value) => {
                        return Ok(Integer(self.ty.wrap(value.clone())).into());
                    }
                    Value::Integer(value) => format!(
                        "does not fit in 64 bits: {} is outside -2^63..2^64-1",
                        shorten(&value.to_string())
                    ),
                };
                Err(Error::usage(format!("input `{name}` {problem}")))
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
            [name] if self.element_type(name).is_some() => Err(Error::usage(format!(
                "input `{name}` is missing; give it as {name}=[1,2,3] or {name}=@PATH"
            ))),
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

fn kind(element: Option<ElementType>) -> String {
    element.map_or("an integer".into(), |element| format!("an array of `{element}`"))
}
