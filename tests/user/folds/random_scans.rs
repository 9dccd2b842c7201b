//! Random scans in C: a recurrence, functions before and after it, a place for its state, and a shape of loop.

use fastrand::Rng;
use itertools::Itertools;

pub fn case(random: &mut Rng, index: usize) -> String {
    let bits = pick(random, [8, 8, 16, 16, 32, 32, 64]);
    let [read_bits, written_bits] = [(); 2].map(|()| pick(random, [bits, bits, bits, 8, 16, 32]));
    let is_in_memory = written_bits == bits && random.bool();
    let distances = pick(random, [[1, 2], [1, 2], [1, 3], [2, 3], [3, 4], [4, 8], [5, 7]]);
    let (sign, is_backward) = (pick(random, ["u", ""]), random.u8(..4) == 0);
    let earlier = distances.map(|distance| match (is_in_memory, is_backward) {
        (true, false) => format!("(State)items[i - {distance}]"),
        (true, true) => format!("(State)items[i + {distance}]"),
        (false, _) => format!("y{distance}"),
    });
    let term = pick(random, ["e", "e", "e", "e >> 1 ^ -(e & 1)", "e + i", "e > 9 ? e : 1", "e - last"]);
    let next = recurrence(random, earlier);
    let item =
        if is_in_memory { "y" } else { pick(random, ["y", "y", "y1", "y >> 3", "y ^ i", "total += y"]) };
    let take = format!(
        "{{ uint64_t e = data[i]; State x = {term}, y = {next}; items[i] = {item}; last = e; {} y1 = y; }}",
        (2..=distances[1]).rev().map(|age| format!("y{age} = y{};", age - 1)).join(" ")
    );
    let body = match (is_backward, pick(random, [1, 1, 1, 2, 3, 4])) {
        (true, _) => format!("for (long i = count - 9; i >= 0; i--) {take}"),
        (false, times) => {
            format!("for (long i = 8; i + {times} <= count;) {{ {} }}", format!("{take} i++;").repeat(times))
        }
    };
    format!(
        "// # scan_{index} (bytes, 8)
        KERNEL(scan_{index}) {{
            typedef {sign}int{bits}_t State;
            typedef int{read_bits}_t Element __attribute__((may_alias));
            typedef uint{written_bits}_t Item __attribute__((may_alias));
            const Element *data = in;
            Item *items = out;
            long count = bytes / {};
            uint{bits}_t total = 0;
            uint64_t last = 0;
            State {};
            for (long i = 0; i < 8 && i < count; i++) items[i] = items[count - 1 - i] = seed >> i;
            {body}
            return total + 3 * (uint64_t)y1 + 5 * (uint64_t)y{};
        }}",
        read_bits.max(written_bits) / 8,
        (1..=8).map(|age| format!("y{age} = seed >> {}", 5 * age)).join(", "),
        if is_in_memory { 1 } else { distances[0] },
    )
}

/// The next value, from `x` and two earlier ones.
fn recurrence(random: &mut Rng, [near, far]: [String; 2]) -> String {
    let [a, b] =
        [(); 2].map(|()| pick(random, ["1ul", "-1ul", "2ul", "31ul", "40503ul", "seed", "(seed >> 9)"]));
    match random.u8(..11) {
        0 | 1 => format!("(uint64_t)x + {near}"),
        2 => format!("x + {a} * {near}"),
        3 => format!("x + {a} * {near} + {b} * {far}"),
        4 => format!("(x + {a} * {near}) & {}", pick(random, [0x3F, 0xFF, 0xFFF, 0xFFFF])),
        5 => format!("x {} {near}", pick(random, ["^", "^", "|", "&"])),
        6 => format!("x ^ {near} ^ {far}"),
        7 => format!("e & 4 ? (uint64_t)x + {near} : {near}"),
        _ => format!("x {} {near} ? x : {near}", pick(random, ["<", ">"])),
    }
}

fn pick<T: Copy, const N: usize>(random: &mut Rng, choices: [T; N]) -> T {
    choices[random.usize(..N)]
}
