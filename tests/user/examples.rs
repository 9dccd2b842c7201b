//! The README's commands and the uses in `examples/` work as they stand.

use std::path::Path;

use crate::sandbox::{AGGC, Sandbox, finish};

/// What a shell script prints, in a copy of the project's examples and with `aggc` on the path.
fn shell(script: &str) -> String {
    let sandbox = Sandbox::new();
    finish(sandbox.command("cp -r").arg(concat!(env!("CARGO_MANIFEST_DIR"), "/examples")).arg("."), b"").ok();
    let path = format!("{}:{}", Path::new(AGGC).parent().unwrap().display(), std::env::var("PATH").unwrap());
    finish(sandbox.command("sh -ec").arg(script).env("PATH", path).env_remove("CARGO_TARGET_DIR"), b"").ok()
}

/// In a `console` block, what does not follow a `$` is output; `…` stands for any.
#[test]
fn the_readme_is_right() {
    let blocks: Vec<&str> = include_str!("../../README.md")
        .split("```")
        .filter_map(|block| block.strip_prefix("console\n"))
        .collect();
    assert!(blocks.len() >= 2);
    for block in blocks {
        let (commands, expected): (Vec<&str>, Vec<&str>) =
            block.lines().partition(|line| line.starts_with("$ "));
        let printed = shell(&commands.iter().map(|command| &command[2..]).collect::<Vec<_>>().join("\n"));
        for line in expected.into_iter().filter(|&line| line != "…") {
            assert!(printed.lines().any(|found| found == line), "{line}\n{printed}");
        }
    }
}

#[test]
fn from_c_with_make() {
    let script = "cd examples/c && make -s CFLAGS='-Wall -Wextra -Wpedantic -Werror' && ./main";
    assert_eq!(shell(script), "fib(90) = 2880067194370816120\n");
}

#[test]
fn from_a_cargo_build_script() {
    assert_eq!(
        shell(&format!("cd examples/cargo && '{}' run --offline", env!("CARGO"))),
        "fib(90) = 2880067194370816120\n"
    );
}

#[test]
fn a_published_crate_folds() {
    let printed = shell("cd examples/checksum && aggc summary aggc cargo run --offline --release 2>&1");
    assert!(printed.contains("the CRC-32 of 1 GiB is 00ee2daa\n"), "{printed}");
    assert!(printed.contains("aggc changed 1 loop\n  crc-"), "{printed}");
}

#[test]
fn from_python() {
    assert_eq!(shell("python3 examples/python/longest.py"), "837799 takes 524 steps\n");
}
