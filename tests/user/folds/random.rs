//! Random folds in C: a step on the state `a`, `b` and `c`, a function of the element, and a shape of loop.

use fastrand::Rng;

use super::crc::{Register, ones};

/// How the state takes in `x`.
struct Step {
    /// Of each variable of the state, and of `x`.
    bits: u32,
    code: String,
    /// A state from this on may be one that no pass would leave.
    modulus: Option<u64>,
    widest_element: u32,
}

pub fn case(random: &mut Rng, index: usize) -> String {
    let Step { bits, code, modulus, widest_element } = step(random);
    let shape = random.usize(..10);
    let is_text = shape == 0;
    let element_bits = if is_text { 8 } else { pick(random, [8, 8, 8, 16, 16, 32, 64]).min(widest_element) };
    let sign = if modulus.is_none() && random.u8(..3) == 0 { "" } else { "u" };
    let value = function(random, element_bits);
    let take = |element: &str| format!("{{ Element e = {element}; State x = {value}; {code} }}");
    let stride = random.usize(2..6);
    let body = match shape {
        0 => format!("while (*data) {}", take("*data++")),
        1 => format!("for (const Element *end = data + count; data != end; data++) {}", take("*data")),
        2 => format!("while (count--) {}", take("data[count]")),
        3 => format!("for (size_t i = 0; i < count; i += {stride}) {}", take("data[i]")),
        4 => format!("for (int i = (int)count - 1; i >= 0; i -= {stride}) {}", take("data[i]")),
        5 => format!(
            "for (; count >= {stride}; count -= {stride}, data += {stride}) {{ {} }}",
            (0..stride).map(|offset| take(&format!("data[{offset}]"))).collect::<String>()
        ),
        6 => format!("for (size_t i = 0; i < count && data[i] != 7; i++) {}", take("data[i]")),
        _ => format!("for (size_t i = 0; i < count; i++) {}", take("data[i]")),
    };
    let (name, input) = (format!("random_{index}"), if is_text { "text" } else { "bytes" });
    let reduce =
        modulus.filter(|_| random.u8(..4) > 0).map_or(String::new(), |modulus| format!(" % {modulus}u"));
    // Without `restrict`, the data might be the state.
    let restrict = pick(random, ["restrict", "restrict", ""]);
    format!(
        "// # {name} ({input}, 1)
        NOINLINE void {name}_update(uint{bits}_t *{restrict} state, const void *in, size_t bytes) {{
            typedef uint{bits}_t State;
            typedef {sign}int{element_bits}_t Element __attribute__((aligned(1), may_alias));
            const Element *data = in;
            size_t count = bytes / sizeof *data;
            {}
        }}
        KERNEL({name}) {{
            uint{bits}_t state[3] = {{seed{reduce}, (seed * 5 >> 9){reduce}, (seed >> 32){reduce}}};
            {name}_update(state, in, bytes);
            return state[0] + state[1] * 0x9E3779B97F4A7C15u + state[2] * 0xBF58476D1CE4E5B9u;
        }}",
        body.replace("$a", "state[0]").replace("$b", "state[1]").replace("$c", "state[2]")
    )
}

fn step(random: &mut Rng) -> Step {
    let bits = pick(random, [8, 16, 32, 32, 32, 64, 64]);
    let wrapping = |code: String| Step { bits, code, modulus: None, widest_element: 64 };
    let modular =
        |bits, modulus, widest_element, code| Step { bits, code, modulus: Some(modulus), widest_element };
    let [j, k, l] = [(); 3].map(|()| {
        let (small, any) = (random.u64(2..300), random.u64(..) & ones(bits.max(32)));
        pick(random, [small, small | 1, any, any | 1])
    });
    match random.u8(..13) {
        0 => wrapping("$a += x; $b += $a;".into()),
        1 => wrapping(format!("$c += $b; $b += $a * {j}u; $a -= x;")),
        2 => wrapping(format!("State old = $a; $a = $a * {j}u + $b * {k}u + x; $b = old * {l}u - $b;")),
        3 => wrapping(format!("$a = $a * {k}u + x;")),
        4 => wrapping(format!("$a = ($a + x) * {k}u + {j}u; $b += x;")),
        5 => wrapping(format!("$a = x + ($a << {}) - $a;", random.u32(1..bits.min(15)))),
        6 => {
            let any = random.u64(2..1 << 32);
            let m = pick(random, [97, 65521, (1 << 31) - 1, 1_000_000_007, (1 << 32) - 5, any]);
            modular(64, m, 32, format!("$a = ($a * {}u + x) % {m}u;", k % m))
        }
        7 => {
            let any = random.u64(2..1 << 30);
            let m = pick(random, [255, 65521, 65535, any]);
            modular(32, m, 16, format!("$a = ($a + x) % {m}u; $b = ($b + $a) % {m}u;"))
        }
        8 => {
            let m = random.u64(1 << 16..1 << 30);
            let code = format!("$a += x; if ($a >= {m}u) $a -= {m}u; $b += $a; if ($b >= {m}u) $b -= {m}u;");
            modular(32, m, 16, code)
        }
        9 if random.bool() => modular(32, 1 << 16, 16, "$a += x; $a = ($a & 0xFFFF) + ($a >> 16);".into()),
        9 => wrapping("$a += x; $a += $a < x;".into()),
        10 => {
            let count = random.u32(1..bits.min(15));
            wrapping(format!("$a = ($a << {count} | $a >> {}) ^ x;", bits - count))
        }
        _ => {
            let width = random.u32(bits / 2 + 1..=bits).max(8);
            let polynomial = random.u64(..) & ones(width);
            let code = Register { bits: width, polynomial, is_reflected: random.bool() }
                .byte_step("$a", "(uint8_t)x");
            Step { widest_element: 8, ..wrapping(code) }
        }
    }
}

/// Of the element `e`.
fn function(random: &mut Rng, bits: u32) -> String {
    match random.u8(..14) {
        0 => "e | 32".into(),
        1 => format!("e ^ {}", random.u8(..)),
        2 => "e >= 'A' && e <= 'Z' ? e + 32 : e".into(),
        3 => "(Element)((uint64_t)e * (uint64_t)e)".into(),
        4 => format!("e >> {}", random.u32(1..bits)),
        5 if bits > 8 => format!("__builtin_bswap{bits}(e)"),
        _ => "e".into(),
    }
}

pub fn pick<T: Copy, const N: usize>(random: &mut Rng, choices: [T; N]) -> T {
    choices[random.usize(..N)]
}
