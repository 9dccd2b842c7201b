//! Arrays as programs take them, and the values that are either an integer or an array.

use std::borrow::Cow;
use std::fmt;

use itertools::Itertools;

use super::{Error, ErrorKind, Int, Integer, Sign, Type, shorten};

/// The type of an array's elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is the Rust type of its name")]
pub enum ElementType {
    U8,
    U16,
    U32,
    U64,
    I8,
    I16,
    I32,
    I64,
}

impl ElementType {
    pub(crate) const ALL: [ElementType; 8] =
        [Self::U8, Self::U16, Self::U32, Self::U64, Self::I8, Self::I16, Self::I32, Self::I64];

    pub(crate) fn named(name: &str) -> Option<ElementType> {
        Self::ALL.into_iter().find(|element| element.to_string() == name)
    }

    /// The size of one element.
    pub fn bytes(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 => 2,
            Self::U32 | Self::I32 => 4,
            Self::U64 | Self::I64 => 8,
        }
    }

    pub(crate) fn sign(self) -> Sign {
        match self {
            Self::U8 | Self::U16 | Self::U32 | Self::U64 => Sign::Unsigned,
            Self::I8 | Self::I16 | Self::I32 | Self::I64 => Sign::Signed,
        }
    }

    pub(crate) fn ty(self) -> Type {
        Type::Bits(8 * self.bytes())
    }

    pub(crate) fn in_c(self) -> String {
        format!("{}int{}_t", if self.sign() == Sign::Unsigned { "u" } else { "" }, self.ty().bits())
    }

    /// The low bytes of `value`, which [`ElementType::admit`] has passed.
    pub(crate) fn encode(self, value: &Int) -> impl Iterator<Item = u8> + use<> {
        i128::try_from(value).unwrap_or_default().to_le_bytes().into_iter().take(self.bytes())
    }

    /// Adds the elements of the array `name` to `bytes`. A program has worked `length` out, so it may be anything.
    pub(crate) fn append_zeros(self, bytes: &mut Vec<u8>, name: &str, length: &Int) -> Result<(), Error> {
        if *length < Int::ZERO {
            return Err(Error::new(
                ErrorKind::OutsideArray,
                format!("the length of `{name}` is negative: {length}"),
            ));
        }
        let size =
            usize::try_from(length * self.bytes()).ok().filter(|&size| bytes.try_reserve_exact(size).is_ok());
        let size = size.ok_or_else(|| {
            Error::system(format!("there is not enough memory for the {length} elements of `{name}`"))
        })?;
        bytes.resize(bytes.len() + size, 0);
        Ok(())
    }

    /// Says why if `value` is no element. One of 64 bits is a bit pattern, as the language's integers are.
    pub(crate) fn admit(self, value: &Int) -> Result<(), String> {
        let (mut low, mut high) = self.ty().limits(self.sign()).unwrap_or_default();
        if self.bytes() == 8 {
            (low, high) = (i64::MIN.into(), u64::MAX.into());
        }
        if (&low..=&high).contains(&value) {
            return Ok(());
        }
        Err(format!(
            "{} does not fit in `{self}`, which runs from {low} to {high}",
            shorten(&value.to_string())
        ))
    }
}

impl fmt::Display for ElementType {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}{}", if self.sign() == Sign::Unsigned { 'u' } else { 'i' }, self.ty().bits())
    }
}

/// The elements of an array. It is made from a slice of Rust's integers, and borrows one of bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Array<'a> {
    element: ElementType,
    /// Little-endian, and a whole number of elements.
    bytes: Cow<'a, [u8]>,
}

impl<'a> Array<'a> {
    /// From raw little-endian elements, none of which may be cut short.
    pub fn from_bytes(element: ElementType, bytes: impl Into<Cow<'a, [u8]>>) -> Result<Array<'a>, Error> {
        let (bytes, size) = (bytes.into(), element.bytes());
        match bytes.len() % size {
            0 => Ok(Array { element, bytes }),
            rest => Err(Error::usage(format!(
                "the last `{element}` is cut short: it has {rest} of its {size} bytes"
            ))),
        }
    }

    /// From integers, each of which must fit.
    pub fn from_integers(element: ElementType, values: &[Integer]) -> Result<Array<'a>, Error> {
        let mut bytes = Vec::new();
        for (index, Integer(value)) in values.iter().enumerate() {
            element.admit(value).map_err(|why| Error::usage(format!("at index {index}, {why}")))?;
            bytes.extend(element.encode(value));
        }
        Ok(Array { element, bytes: bytes.into() })
    }

    /// The type of its elements.
    pub fn element_type(&self) -> ElementType {
        self.element
    }

    /// How many elements it has.
    pub fn len(&self) -> usize {
        self.bytes.len() / self.element.bytes()
    }

    /// Whether it has none.
    pub fn is_empty(&self) -> bool {
        self.bytes.is_empty()
    }

    /// Its elements, raw and little-endian.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The same, without a copy if the array owns them.
    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes.into_owned()
    }

    /// Its elements, each with the sign of its type.
    pub fn integers(&self) -> impl Iterator<Item = Integer> {
        self.bytes.chunks_exact(self.element.bytes()).map(|bytes| {
            let is_negative = self.element.sign() == Sign::Signed && bytes[bytes.len() - 1] > 0x7F;
            let value =
                bytes.iter().rfold(-i128::from(is_negative), |value, &byte| value << 8 | i128::from(byte));
            Integer(value.into())
        })
    }

    pub(crate) fn borrowed(&self) -> Array<'_> {
        Array { element: self.element, bytes: self.as_bytes().into() }
    }
}

/// As `[1, 3, 6]`.
impl fmt::Display for Array<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "[{}]", self.integers().format(", "))
    }
}

impl<'a> From<&'a [u8]> for Array<'a> {
    fn from(bytes: &'a [u8]) -> Array<'a> {
        Array { element: ElementType::U8, bytes: bytes.into() }
    }
}

macro_rules! copied_from_slices {
    ($($integer:ty => $element:ident),*) => {$(
        impl From<&[$integer]> for Array<'_> {
            fn from(values: &[$integer]) -> Self {
                let bytes = values.iter().flat_map(|value| value.to_le_bytes()).collect();
                Array { element: ElementType::$element, bytes }
            }
        }
    )*};
}

copied_from_slices!(u16 => U16, u32 => U32, u64 => U64, i8 => I8, i16 => I16, i32 => I32, i64 => I64);

/// An input or an output of a program that may have arrays.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// An integer.
    Integer(Integer),
    /// An array.
    Array(Array<'a>),
}

impl Value<'_> {
    /// The type of its elements, if it is an array.
    pub(crate) fn element_type(&self) -> Option<ElementType> {
        match self {
            Value::Integer(_) => None,
            Value::Array(array) => Some(array.element),
        }
    }

    pub(crate) fn borrowed(&self) -> Value<'_> {
        match self {
            Value::Integer(value) => value.clone().into(),
            Value::Array(array) => array.borrowed().into(),
        }
    }

    /// `values` as a program's graph takes them. An array is two words: the address that `place` gives
    /// its bytes, and its length.
    pub(crate) fn words(values: &[Value], mut place: impl FnMut(&[u8]) -> usize) -> Vec<Int> {
        let mut words = Vec::new();
        for value in values {
            match value {
                Value::Integer(Integer(value)) => words.push(value.clone()),
                Value::Array(array) => words.extend([place(&array.bytes).into(), array.len().into()]),
            }
        }
        words
    }

    pub(crate) fn of_integers(integers: &[Integer]) -> Vec<Value<'static>> {
        integers.iter().cloned().map_into().collect()
    }

    /// The outputs of a program, for a caller that takes no arrays.
    pub(crate) fn into_integers(values: Vec<Value>) -> Result<Vec<Integer>, Error> {
        let integers = values.into_iter().map(|value| match value {
            Value::Integer(value) => Ok(value),
            Value::Array(_) => Err(Error::usage("an output is an array; use the method that gives values")),
        });
        integers.collect()
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Value::Integer(value) => value.fmt(formatter),
            Value::Array(array) => array.fmt(formatter),
        }
    }
}

impl From<Integer> for Value<'_> {
    fn from(value: Integer) -> Self {
        Value::Integer(value)
    }
}

impl From<i64> for Value<'_> {
    fn from(value: i64) -> Self {
        Value::Integer(value.into())
    }
}

impl<'a> From<Array<'a>> for Value<'a> {
    fn from(array: Array<'a>) -> Value<'a> {
        Value::Array(array)
    }
}
