//! Random generators in C: one or two steps, a function of their state, and a use of that.

use fastrand::Rng;
use itertools::Itertools;

use super::random::pick;

pub fn case(random: &mut Rng, index: usize) -> String {
    let parts = (0..1 + usize::from(random.u8(..3) == 0)).map(|part| generator(random, part)).collect_vec();
    let declarations = parts.iter().map(|(declaration, _)| declaration).join(" ");
    let (steps, state) = (
        parts.iter().map(|(_, step)| step).join(" "),
        (0..parts.len()).map(|part| format!("x{part}")).join(" + "),
    );
    let (bits, draws) = (pick(random, [8, 16, 32, 32, 64]), pick(random, [1, 1, 1, 2, 3, 4]));
    let (value, usage, steps_first) = (function(random, &state), random.usize(..7), random.u8(..4) > 0);
    let body = (0..draws).map(|draw| {
        let item = format!("items[{draws} * i + {draw}]");
        let statement = match usage {
            0 => format!("{item} ^= (Item)({value});"),
            1 => format!("total += (Item)({value});"),
            2 => format!("total += (Item)({value}) > 99; {item} = (Item)({value});"),
            3 => format!("{item} = (Item)(total ^= {value});"),
            4 => format!("{item} = (Item)({value} + i);"),
            _ => format!("{item} = (Item)({value});"),
        };
        if steps_first { format!("{steps} {statement}") } else { format!("{statement} {steps}") }
    });
    format!(
        "// # generator_{index} (bytes, {})
        KERNEL(generator_{index}) {{
            typedef uint{bits}_t Item;
            Item *items = memcpy(out, in, bytes);
            uint64_t total = 5;
            {declarations}
            for (size_t i = 0; i < bytes / sizeof *items / {draws}; i++) {{ {} }}
            return total * 3 + (uint64_t)({state});
        }}",
        bits / 8,
        body.format(" ")
    )
}

/// Its declaration and its step.
fn generator(random: &mut Rng, part: usize) -> (String, String) {
    let (bits, x, factor) = (pick(random, [16, 32, 32, 64, 64]), format!("x{part}"), random.u64(..) | 1);
    let [a, b, c] = [(); 3].map(|()| random.u32(1..bits));
    let declaration = |ty: &str, first: &str| format!("{ty} {x} = ({ty})({first}), y{part} = {};", part + 7);
    let word = declaration(&format!("uint{bits}_t"), "seed");
    let modulus =
        pick(random, [251, 65_521, 1_000_003, (1 << 31) - 1, 1 << 31 | 11, u64::from(u32::MAX) - 4]);
    let residue = declaration("uint64_t", &format!("seed % {}u", modulus + modulus / 8));
    match random.usize(..9) {
        0 => (word, format!("{x} = {x} * {factor}u + (seed | 1);")),
        1 => (word, format!("{x} = ({x} * {factor}u + {a}) & {}u;", u64::MAX >> (64 - b.max(9)))),
        2 => (residue, format!("{x} = ({x} * {}u + {}) % {modulus}u;", factor % modulus, a % 2)),
        3 => (
            residue,
            format!(
                "{{ uint64_t next = ({x} * {a} + y{part} * {b}) % {modulus}u; y{part} = {x}, {x} = next; }}"
            ),
        ),
        4 => (
            declaration("unsigned __int128", "seed"),
            format!("{x} = {x} * ((unsigned __int128){factor}u << {a} | 5) + {b};"),
        ),
        5 => (word, format!("{x} = {x} >> 1 ^ (-({x} & 1) & {}u);", factor >> (64 - bits))),
        6 => (word, format!("y{part} ^= {x} << {a}, {x} ^= y{part} >> {b}, {x} = ~{x};")),
        _ => (word, format!("{x} ^= {x} << {a}, {x} ^= {x} >> {b}, {x} ^= {x} << {c};")),
    }
}

fn function(random: &mut Rng, state: &str) -> String {
    let (x, shift, divisor) = (format!("(uint64_t)({state})"), random.u32(1..16), random.u32(3..1000));
    match random.usize(..7) {
        0 => format!("({x} ^ {x} >> {shift})"),
        1 => format!("({x} % {divisor})"),
        2 => format!("(uint64_t)((int32_t){x} / ((int32_t)(seed >> 56) + 1))"),
        3 => format!("(uint64_t)((unsigned __int128){x} * {}u >> 64)", random.u64(..)),
        4 => format!("({x} >> {shift} & 1 ? {x} * {divisor} : ~{x})"),
        5 => format!("(uint64_t)(({state}) >> {shift})"),
        _ => x,
    }
}
