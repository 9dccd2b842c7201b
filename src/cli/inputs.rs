//! A program's inputs on the command line: `n=5`, `data=[1,2,3]` and `data=@PATH`.

use std::cell::OnceCell;
use std::io::{self, Read};
use std::path::Path;

use itertools::Itertools;

use super::common::{self, Common, failure, usage};
use super::{extensions, number};
use crate::{Array, Compiled, ElementType, Error, Integer, Value};

/// What follows a `NAME=`. The command chooses how an integer is given: as one value, or as a range.
pub enum Given<T> {
    Integer(T),
    List(Vec<Integer>),
    /// It is read once, when the program is known to take an array there.
    File {
        path: String,
        contents: OnceCell<Result<Vec<u8>, Error>>,
    },
}

pub type Named<T> = (String, Given<T>);

/// An input that suits its declaration.
pub enum Input<'a, T> {
    Integer(&'a T),
    Array(Array<'a>),
}

pub fn parse<T>(
    arguments: &[String],
    common: &Common,
    integer: impl Fn(&str) -> Result<T, Error>,
) -> Result<Vec<Named<T>>, Error> {
    let named = common::named(arguments, |text| match (text.strip_prefix('@'), text.strip_prefix('[')) {
        (Some(path), _) => Ok(Given::File { path: path.into(), contents: OnceCell::new() }),
        (_, Some(list)) => parse_list(list).map(Given::List),
        _ => integer(text).map(Given::Integer),
    })?;
    let piped = named.iter().filter(|(_, given)| matches!(given, Given::File { path, .. } if path == "-"));
    if piped.count() + usize::from(common.file == Path::new("-")) > 1 {
        return Err(usage("standard input can hold only one thing: the program, or one array"));
    }
    Ok(named)
}

/// The inputs in the program's order.
pub fn arrange<'a, T>(
    compiled: &Compiled,
    named: impl IntoIterator<Item = &'a Named<T>>,
) -> Result<Vec<Input<'a, T>>, Error> {
    let arranged = compiled.arrange(named.into_iter().map(|(name, given)| (name.clone(), given)))?;
    let inputs = itertools::izip!(compiled.inputs(), &compiled.parameters.elements, arranged).map(
        |(name, &element, given)| {
            let array = match (given, element) {
                (Given::Integer(value), None) => return Ok(Input::Integer(value)),
                (_, None) => return Err(usage(format!("input `{name}` is an integer, not an array"))),
                (Given::Integer(_), Some(_)) => {
                    return Err(usage(format!(
                        "input `{name}` is an array; give it as {name}=[1,2,3] or {name}=@PATH"
                    )));
                }
                (Given::List(values), Some(element)) => Array::from_integers(element, values),
                (Given::File { path, contents }, Some(element)) => {
                    let contents = contents.get_or_init(|| {
                        extensions::check_raw(Path::new(path), element);
                        read(path)
                    });
                    from_file(element, path, contents)
                }
            };
            array.map(Input::Array).map_err(|why| Error::new(why.kind(), format!("input `{name}`: {why}")))
        },
    );
    inputs.collect()
}

/// The same, where each integer has one value.
pub fn values<'a>(
    compiled: &Compiled,
    named: impl IntoIterator<Item = &'a Named<Integer>>,
) -> Result<Vec<Value<'a>>, Error> {
    let values = arrange(compiled, named)?.into_iter().map(|input| match input {
        Input::Integer(value) => value.clone().into(),
        Input::Array(array) => array.into(),
    });
    Ok(values.collect())
}

/// `text` follows the `[`.
fn parse_list(text: &str) -> Result<Vec<Integer>, Error> {
    let list = text
        .strip_suffix(']')
        .ok_or_else(|| usage("the list has no `]` at its end; quote one that has spaces"))?;
    list.trim().split_terminator(',').map(|element| number::parse(element.trim())).try_collect()
}

fn read(path: &str) -> Result<Vec<u8>, Error> {
    let mut piped = Vec::new();
    let contents =
        if path == "-" { io::stdin().read_to_end(&mut piped).map(|_| piped) } else { std::fs::read(path) };
    contents.map_err(|why| failure(format!("cannot read {}: {why}", shown(path))))
}

fn from_file<'a>(
    element: ElementType,
    path: &str,
    contents: &'a Result<Vec<u8>, Error>,
) -> Result<Array<'a>, Error> {
    Array::from_bytes(element, contents.as_deref().map_err(Error::clone)?)
        .map_err(|why| failure(format!("in {}, {why}", shown(path))))
}

fn shown(path: &str) -> &str {
    if path == "-" { "<stdin>" } else { path }
}
