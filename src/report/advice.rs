//! What a user can change, for each kind of obstacle. Obstacles come from the optimiser and from the plugin, and all
//! that they share is their words.

const NO_SHORTCUT: &str =
    "nothing, if the results must stay the same: aggc has no shortcut for steps of this kind";
const NEEDS_NO_HELP: &str = "nothing: its passes do not wait for each other, so it is LLVM's to vectorise";
const ONE_WALK: &str = "walk through one array, item after item, with one index or pointer";
const SPLIT_THE_EXIT: &str = "find the length in a loop of its own, and then count up to that";

/// The first phrase that a verdict has decides.
const ADVICE: &[(&str, &str)] = &[
    (
        "it makes a call",
        "move the call out of the loop, or let it be inlined: define it in this file, or build with -flto",
    ),
    (
        "is volatile or atomic",
        "if nothing else must see each step, work on a local copy and store it after the loop",
    ),
    ("-O0", "build with -O2, and without `optnone`"),
    ("optimised for size", "build with -O2, or mark the function `__attribute__((annotate(\"aggc=on\")))`"),
    ("annotated with aggc=off", "remove the annotation, unless the code must run in constant time"),
    ("must see its every", "build without that instrumentation"),
    ("more than one entry", "enter it only at its top: no `goto` or `case` may lead into its body"),
    ("too short to gain", "nothing: a shortcut would cost more than it saves"),
    ("LLVM vectorises it", "nothing: it already takes many items at a time"),
    ("no value there depends on the one before", NEEDS_NO_HELP),
    ("it follows pointers", "keep the values in one array, instead of behind pointers"),
    (
        "mixes exclusive or with multiplication",
        "if any hash will do, one of the form `h * K + c` folds, and so does a CRC",
    ),
    (
        "mixes xor with multiplication",
        "if any hash will do, one of the form `h * K + c` folds, and so does a CRC",
    ),
    ("xors in a function of its data", "compute that function into an array in a loop of its own"),
    ("multiplies changing values", NO_SHORTCUT),
    ("can wrap or leave a negative value", "compute it in a wider, unsigned type before the `%`"),
    ("overflows before it is reduced", "compute it in a wider, unsigned type before the `%`"),
    ("modulus is not a constant", "make the modulus a constant"),
    ("multiplier is not a constant", "make the multiplier a constant"),
    ("counter that may wrap", "give the counter 64 bits"),
    ("depends on what it has accumulated", SPLIT_THE_EXIT),
    ("its end depends on its data", SPLIT_THE_EXIT),
    ("cannot be told beforehand", "if the number of passes is known, end it by a counter, as in `i < n`"),
    ("nothing counts its passes", "if the number of passes is known, end it by a counter, as in `i < n`"),
    (
        "on only some of its paths",
        "where that is safe, make the access in every pass, and choose only the value with `if`",
    ),
    ("reads more than two arrays", ONE_WALK),
    ("arrays at different speeds", ONE_WALK),
    ("reads do not move by a constant", ONE_WALK),
    ("these options look for no jumps", "use --strategy auto, which is the default"),
    ("fast math", "build this file without -ffast-math"),
    ("-ffp-contract=fast", "build this file with -ffp-contract=off"),
    (
        "it computes on floats, and",
        "nothing: floats that are regrouped round differently, so aggc leaves them to LLVM",
    ),
    ("may use no vector registers", "let the function use vector registers, if the platform allows it"),
];

pub fn for_verdict(verdict: &str) -> Option<&'static str> {
    require!(verdict.starts_with("does not"));
    ADVICE.iter().find(|(phrase, _)| verdict.contains(phrase)).map(|&(_, advice)| advice)
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::path::Path;

    fn text_under(path: &Path) -> String {
        match fs::read_dir(path) {
            Ok(folder) => folder.flatten().map(|entry| text_under(&entry.path())).collect(),
            Err(_) if path.ends_with("advice.rs") => String::new(),
            Err(_) => fs::read_to_string(path).unwrap_or_default(),
        }
    }

    #[test]
    fn each_phrase_is_in_some_obstacle() {
        let sources = text_under(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
        for (phrase, _) in super::ADVICE {
            assert!(sources.contains(phrase), "no obstacle says: {phrase}");
        }
    }
}
