//! A small language for writing kernels, in which integers and vectors have Rust's operators:
//!
//! ```text
//! let [_, sum] = code.repeat([code.word(0), zeros], |[at, _]| at.below(bytes), |[at, sum]| {
//!     [at + 16, sum + code.load(data + at, 32, 4)]
//! });
//! ```
//!
//! A mistake in a kernel's types is kept, and reported once by [`Code::finish`].

mod value;

use std::cell::RefCell;

use inkwell::AddressSpace;
use inkwell::types::{BasicType, BasicTypeEnum, VectorType};
use inkwell::values::{BasicValue, BasicValueEnum, IntValue, PhiValue};
use rustc_hash::FxHashMap;

use super::batch::Vectors;
use super::values::Scope;
use super::{Built, Writer};
use crate::base::{Error, Int, Type};
use crate::ir::{Dag, ExprId, VarId};
use crate::target::Unit;

pub use value::Value;

/// A function that is being written for one unit.
pub struct Code<'ctx, 'a> {
    pub writer: &'a Writer<'ctx, 'a>,
    pub dag: &'a Dag,
    pub unit: Unit,
    mistake: RefCell<Option<Error>>,
}

/// The values of some variables.
pub type Bindings<'ctx, 'a> = FxHashMap<VarId, Value<'ctx, 'a>>;

impl<'ctx, 'a> Code<'ctx, 'a> {
    pub fn new(writer: &'a Writer<'ctx, 'a>, dag: &'a Dag, unit: Unit) -> Self {
        Code { writer, dag, unit, mistake: RefCell::default() }
    }

    pub fn finish(&self) -> Built<()> {
        self.mistake.take().map_or(Ok(()), Err)
    }

    /// Runs a piece of writing that may fail.
    pub fn attempt<T>(&self, write: impl FnOnce() -> Built<T>) -> Option<T> {
        write().map_err(|why| _ = self.mistake.borrow_mut().get_or_insert(why)).ok()
    }

    pub fn wrap(&'a self, raw: impl BasicValue<'ctx>) -> Value<'ctx, 'a> {
        Value { code: self, raw: raw.as_basic_value_enum() }
    }

    pub fn build<V: BasicValue<'ctx>>(&'a self, write: impl FnOnce() -> Built<V>) -> Value<'ctx, 'a> {
        self.attempt(write).map_or_else(|| self.word(0), |raw| self.wrap(raw))
    }

    /// An integer if there is one lane, and otherwise a vector.
    pub fn ty(&self, bits: usize, lanes: usize) -> Built<BasicTypeEnum<'ctx>> {
        let lane = self.writer.integer_type(Type::Bits(bits))?;
        Ok(if lanes == 1 { lane.into() } else { lane.vec_type(lanes as u32).into() })
    }
}

/// Constants.
impl<'ctx, 'a> Code<'ctx, 'a> {
    pub fn word(&'a self, value: usize) -> Value<'ctx, 'a> {
        self.wrap(self.writer.word(value))
    }

    /// A constant with these lanes.
    pub fn constant(
        &'a self,
        bits: usize,
        lanes: impl IntoIterator<Item = impl Into<Int>>,
    ) -> Value<'ctx, 'a> {
        self.build(|| {
            Ok(match self.integers(bits, lanes)?.as_slice() {
                [lone] => lone.as_basic_value_enum(),
                lanes => VectorType::const_vector(lanes).into(),
            })
        })
    }

    /// A whole register of zeros.
    pub fn zeros(&'a self, bits: usize) -> Value<'ctx, 'a> {
        self.constant(bits, vec![0; 8 * self.unit.bytes() / bits])
    }

    /// The address of a constant array, which is aligned for any vector.
    pub fn table(
        &'a self,
        bits: usize,
        entries: impl IntoIterator<Item = impl Into<Int>>,
    ) -> Value<'ctx, 'a> {
        self.build(|| {
            let array =
                self.writer.integer_type(Type::Bits(bits))?.const_array(&self.integers(bits, entries)?);
            Ok(self.writer.table(&array).as_pointer_value())
        })
    }

    fn integers(
        &self,
        bits: usize,
        all: impl IntoIterator<Item = impl Into<Int>>,
    ) -> Built<Vec<IntValue<'ctx>>> {
        let ty = Type::Bits(bits);
        all.into_iter().map(|value| self.writer.constant(ty, &ty.wrap(value.into()))).collect()
    }
}

/// Memory. An address is a pointer or a word, and need not be aligned.
impl<'ctx, 'a> Code<'ctx, 'a> {
    pub fn pointer(&'a self, address: Value<'ctx, 'a>) -> Value<'ctx, 'a> {
        let BasicValueEnum::IntValue(word) = address.raw else {
            return address;
        };
        let ty = self.writer.context.ptr_type(AddressSpace::default());
        self.build(|| Ok(self.writer.builder.build_int_to_ptr(word, ty, "address")?))
    }

    pub fn load(&'a self, address: Value<'ctx, 'a>, bits: usize, lanes: usize) -> Value<'ctx, 'a> {
        self.read(address, bits, lanes, false)
    }

    /// A load that may reach outside its object, though not outside the pages of that object. It is
    /// volatile, so that LLVM draws no conclusion from it.
    pub fn peek(&'a self, address: Value<'ctx, 'a>, bits: usize, lanes: usize) -> Value<'ctx, 'a> {
        self.read(address, bits, lanes, true)
    }

    fn read(
        &'a self,
        address: Value<'ctx, 'a>,
        bits: usize,
        lanes: usize,
        is_volatile: bool,
    ) -> Value<'ctx, 'a> {
        self.build(|| {
            let (builder, pointer) = (&self.writer.builder, self.pointer(address).as_pointer()?);
            let value = builder.build_load(self.ty(bits, lanes)?, pointer, "data")?;
            if let Some(load) = value.as_instruction_value() {
                load.set_alignment(1).map_err(Error::system)?;
                load.set_volatile(is_volatile).map_err(Error::system)?;
            }
            Ok(value)
        })
    }

    pub fn store(&'a self, address: Value<'ctx, 'a>, value: Value<'ctx, 'a>) {
        self.attempt(|| {
            let store = self.writer.builder.build_store(self.pointer(address).as_pointer()?, value.raw)?;
            store.set_alignment(1).map_err(Error::system)
        });
    }

    /// The address of some room on the stack.
    pub fn scratch(&'a self, bytes: usize) -> Value<'ctx, 'a> {
        self.build(|| self.writer.stack_words(bytes.div_ceil(8), "scratch"))
    }
}

/// Control flow, over any list of values: an array, or a `Vec`.
impl<'ctx, 'a> Code<'ctx, 'a> {
    /// The last state of `while goes_on(state) { state = step(state) }`. LLVM will not unroll it.
    pub fn repeat<S: AsMut<[Value<'ctx, 'a>]> + Clone>(
        &'a self,
        mut state: S,
        goes_on: impl FnOnce(S) -> Value<'ctx, 'a>,
        step: impl FnOnce(S) -> S,
    ) -> S {
        let (writer, builder) = (self.writer, &self.writer.builder);
        self.attempt(|| {
            let ([head, body, done], before) =
                (["loop", "step", "done"].map(|name| writer.block(name)), writer.here()?);
            builder.build_unconditional_branch(head)?;
            writer.enter(head);
            let mut phis: Vec<PhiValue> = Vec::new();
            for value in state.as_mut() {
                let phi = builder.build_phi(value.raw.get_type(), "state")?;
                phi.add_incoming(&[(&value.raw, before)]);
                *value = self.wrap(phi.as_basic_value());
                phis.push(phi);
            }
            builder.build_conditional_branch(goes_on(state.clone()).as_integer()?, body, done)?;
            writer.enter(body);
            for (phi, next) in phis.iter().zip(step(state.clone()).as_mut()) {
                phi.add_incoming(&[(&next.raw, writer.here()?)]);
            }
            writer.keep_rolled(builder.build_unconditional_branch(head)?);
            writer.enter(done);
            Ok(())
        });
        state
    }

    /// `for index in 0..count { visit(index) }`
    pub fn for_each(&'a self, count: Value<'ctx, 'a>, visit: impl FnOnce(Value<'ctx, 'a>)) {
        self.repeat(
            [self.word(0)],
            |[index]| index.below(count),
            |[index]| {
                visit(index);
                [index + 1]
            },
        );
    }

    /// `if condition { then() } else { otherwise() }`
    pub fn either<S: AsMut<[Value<'ctx, 'a>]>>(
        &'a self,
        condition: Value<'ctx, 'a>,
        then: impl FnOnce() -> S,
        otherwise: impl FnOnce() -> S,
    ) -> S {
        let (writer, builder) = (self.writer, &self.writer.builder);
        let [first, second, join] = ["then", "else", "join"].map(|name| writer.block(name));
        let leave_for = |next| {
            self.attempt(|| {
                let last = writer.here()?;
                builder.build_unconditional_branch(join)?;
                writer.enter(next);
                Ok(last)
            })
        };
        self.attempt(|| Ok(builder.build_conditional_branch(condition.as_integer()?, first, second)?));
        writer.enter(first);
        let (mut values, from_first) = (then(), leave_for(second).unwrap_or(first));
        let (mut others, from_second) = (otherwise(), leave_for(join).unwrap_or(second));
        for (value, other) in values.as_mut().iter_mut().zip(others.as_mut()) {
            *value = self.build(|| {
                let phi = builder.build_phi(value.raw.get_type(), "merged")?;
                phi.add_incoming(&[(&value.raw, from_first), (&other.raw, from_second)]);
                Ok(phi.as_basic_value())
            });
        }
        values
    }
}

/// What others compute.
impl<'ctx, 'a> Code<'ctx, 'a> {
    /// Calls an intrinsic by its full name. Its result has so many lanes of so many bits.
    pub fn call(
        &'a self,
        name: &str,
        arguments: &[Value<'ctx, 'a>],
        bits: usize,
        lanes: usize,
    ) -> Value<'ctx, 'a> {
        self.build(|| {
            let types: Vec<_> = arguments.iter().map(|argument| argument.raw.get_type().into()).collect();
            let arguments: Vec<_> = arguments.iter().map(|argument| argument.raw.into()).collect();
            let (module, ty) = (self.writer.module, self.ty(bits, lanes)?.fn_type(&types, false));
            let function = module.get_function(name).unwrap_or_else(|| module.add_function(name, ty, None));
            let call = self.writer.builder.build_call(function, &arguments, "")?;
            call.try_as_basic_value().basic().ok_or_else(|| Error::system(format!("`{name}` gives no value")))
        })
    }

    /// Expressions of the DAG. If some variable is a vector, so are the results, and the variables
    /// that are not are the same in every lane; then [`Dag::is_lanewise`] must hold.
    pub fn evaluate(&'a self, roots: &[ExprId], bindings: &Bindings<'ctx, 'a>) -> Vec<Value<'ctx, 'a>> {
        let used = self.dag.variables_in(roots.iter().copied());
        let bound = || used.iter().filter_map(|variable| Some((*variable, *bindings.get(variable)?)));
        let lanes = bound().map(|(_, value)| value.lanes()).max().unwrap_or(1);
        let values = self.attempt(|| {
            if lanes == 1 {
                let variables = bound().map(|(variable, value)| Ok((variable, value.as_integer()?)));
                let mut scope = Scope::new(
                    self.writer,
                    self.dag,
                    variables.collect::<Built<_>>()?,
                    roots.iter().copied(),
                );
                return roots.iter().map(|&root| Ok(self.wrap(scope.value(root)?))).collect();
            }
            let vectors =
                Vectors { writer: self.writer, simd: self.writer.target.simd.max(self.unit.simd()), lanes };
            let values = vectors.evaluate(self.dag, roots, |variable| {
                let missing = || Error::system(format!("`{}` has no value here", self.dag[variable].name));
                bindings.get(&variable).ok_or_else(missing)?.splat(lanes).as_vector()
            })?;
            Ok(values.into_iter().map(|value| self.wrap(value)).collect())
        });
        values.unwrap_or_else(|| vec![self.word(0); roots.len()])
    }
}
