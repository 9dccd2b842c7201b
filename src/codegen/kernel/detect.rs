//! Asks the processor for its units, once in a program's run, and with no library.
//!
//! The answer is kept in one byte, which is 0 until then. Threads may race to fill it, with the same value.
//! The bits are from Intel's manual, volume 2, under CPUID, and Arm's, under ID_AA64ISAR0_EL1.

use inkwell::AtomicOrdering;
use inkwell::module::Linkage;
use inkwell::types::BasicTypeEnum;
use inkwell::values::{BasicMetadataValueEnum, BasicValue, FunctionValue, InstructionValue, PointerValue};

use super::dispatch::mark;
use crate::base::{Error, Sign};
use crate::codegen::vector::{Code, Value};
use crate::codegen::{Built, Writer};
use crate::target::Unit;

/// The linker merges the bytes of this name, so it must change when the meaning of a bit does.
pub const UNITS: &str = "aggc.units.v1";
/// On x86, a bit that Arm's units leave free.
const SLOW_PRODUCTS: u8 = 1 << Unit::Neon as u8;
const DETECT: &str = "aggc.detect";

/// The set of units that this processor has, by [`Unit::bit`].
pub fn units<'ctx, 'a>(code: &'a Code<'ctx, 'a>) -> Value<'ctx, 'a> {
    let (writer, builder) = (code.writer, &code.writer.builder);
    let known = code.build(|| {
        let byte = builder.build_load(writer.context.i8_type(), memo(writer), "units")?;
        byte.as_instruction_value().map(make_atomic).transpose()?;
        Ok(byte)
    });
    let ask = || {
        code.build(|| {
            let call = builder.build_call(detector(code)?, &[], "units")?;
            call.try_as_basic_value().basic().ok_or_else(|| Error::system("the detector gives no value"))
        })
    };
    let is_unknown = code.build(|| writer.rarely(known.equals(0).as_integer()?));
    code.either(is_unknown, || [ask()], || [known])[0]
}

/// Whether a carry-less product of 512 bits takes as long as eight exclusive ors of them, as on Zen 5.
pub fn has_slow_products<'ctx, 'a>(code: &'a Code<'ctx, 'a>) -> Value<'ctx, 'a> {
    !(units(code) & usize::from(SLOW_PRODUCTS)).equals(0)
}

fn memo<'ctx>(writer: &Writer<'ctx, '_>) -> PointerValue<'ctx> {
    let global = writer.module.get_global(UNITS).unwrap_or_else(|| {
        let global = writer.module.add_global(writer.context.i8_type(), None, UNITS);
        global.set_initializer(&writer.context.i8_type().const_zero());
        global.set_linkage(Linkage::Internal);
        global
    });
    global.as_pointer_value()
}

fn make_atomic(access: InstructionValue) -> Built<()> {
    access.set_atomic_ordering(AtomicOrdering::Monotonic).map_err(Error::system)
}

fn detector<'ctx>(caller: &Code<'ctx, '_>) -> Built<FunctionValue<'ctx>> {
    let Writer { context, module, target, .. } = caller.writer;
    if let Some(function) = module.get_function(DETECT) {
        return Ok(function);
    }
    let writer =
        Writer::new(module, *target, DETECT, context.i8_type().fn_type(&[], false), Linkage::Internal);
    mark(&writer, Unit::Scalar);
    let code = &Code::new(&writer, caller.dag, Unit::Scalar);
    let tests = if target.possible_units.has(Unit::Sse2) { on_x86(code) } else { on_arm(code) };
    let byte = |bits: u8| code.constant(8, [bits]);
    let found = tests
        .into_iter()
        .fold(byte(Unit::Scalar.bit()), |found, (bit, is_there)| found | is_there.select(byte(bit), byte(0)));
    make_atomic(writer.builder.build_store(memo(&writer), found.raw)?)?;
    writer.builder.build_return(Some(&found.raw))?;
    code.finish().map(|()| writer.function)
}

fn on_x86<'ctx, 'a>(code: &'a Code<'ctx, 'a>) -> Vec<(u8, Value<'ctx, 'a>)> {
    let number = |value: usize| code.constant(32, [value]);
    let cpuid = |leaf| {
        assembly::<4>(code, "cpuid", "={ax},={bx},={cx},={dx},{ax},{cx}", &[number(leaf), number(0)], 32)
    };
    let has = |word: Value<'ctx, 'a>, bits: &[usize]| {
        let mask: usize = bits.iter().map(|bit| 1 << bit).sum();
        (word & mask).equals(mask)
    };
    let ([last_leaf, maker, ..], [model, _, basic, _]) = (cpuid(0), cpuid(1));
    let [_, wide, newer, _] = code.either(last_leaf.below(7), || [number(0); 4], || cpuid(7));
    // Which registers the operating system saves, if it says.
    let ask_system = || assembly::<2>(code, "xgetbv", "={ax},={dx},{cx}", &[number(0)], 32);
    let [saved, _] = code.either(has(basic, &[27]), ask_system, || [number(0); 2]);

    let clmul = has(basic, &[1, 19]);
    let avx2 = clmul & has(basic, &[28]) & has(wide, &[5]) & has(saved, &[1, 2]);
    let avx2_clmul = avx2 & has(newer, &[10]);
    let avx512 = avx2_clmul & has(wide, &[16, 17, 30, 31]) & has(newer, &[11]) & has(saved, &[5, 6, 7]);
    let units =
        [(Unit::Clmul, clmul), (Unit::Avx2, avx2), (Unit::Avx2Clmul, avx2_clmul), (Unit::Avx512, avx512)];
    // AMD's name starts so, and Zen 5 has the extended family 11.
    let is_zen_5 = maker.equals(u32::from_le_bytes(*b"Auth") as usize) & ((model >> 20) & 0xFF).equals(11);
    units
        .map(|(unit, is_there)| (unit.bit(), is_there))
        .into_iter()
        .chain([(SLOW_PRODUCTS, is_zen_5)])
        .collect()
}

fn on_arm<'ctx, 'a>(code: &'a Code<'ctx, 'a>) -> Vec<(u8, Value<'ctx, 'a>)> {
    let [features] = assembly(code, "mrs $0, ID_AA64ISAR0_EL1", "=r", &[], 64);
    vec![(Unit::NeonClmul.bit(), !((features >> 4) & 15).resize(Sign::Unsigned, 8).below(2))]
}

/// One instruction, with `N` results of so many bits.
fn assembly<'ctx, 'a, const N: usize>(
    code: &'a Code<'ctx, 'a>,
    text: &str,
    constraints: &str,
    arguments: &[Value<'ctx, 'a>],
    bits: usize,
) -> [Value<'ctx, 'a>; N] {
    use inkwell::types::BasicType;
    let Writer { context, builder, .. } = code.writer;
    let results = code.build(|| {
        let each = code.ty(bits, 1)?;
        let result: BasicTypeEnum = if N == 1 { each } else { context.struct_type(&[each; N], false).into() };
        let ty = result.fn_type(&vec![each.into(); arguments.len()], false);
        let instruction =
            context.create_inline_asm(ty, text.into(), constraints.into(), true, false, None, false);
        let arguments: Vec<BasicMetadataValueEnum> =
            arguments.iter().map(|argument| argument.raw.into()).collect();
        let call = builder.build_indirect_call(ty, instruction, &arguments, "")?;
        call.try_as_basic_value().basic().ok_or_else(|| Error::system("the instruction gives no value"))
    });
    std::array::from_fn(|index| match results.raw {
        inkwell::values::BasicValueEnum::StructValue(all) => {
            code.build(|| Ok(builder.build_extract_value(all, index as u32, "")?))
        }
        _ => results,
    })
}
