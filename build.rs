//! Compiles `runtime/` with the clang that belongs to our LLVM, for the library to embed.

use std::collections::BTreeSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

const PASS: &str = "src/driver/plugin/pass";
const LLVM_PREFIX: &str = "LLVM_SYS_221_PREFIX";

fn main() {
    println!("cargo::rerun-if-changed=runtime");
    println!("cargo::rerun-if-changed={PASS}");
    println!("cargo::rerun-if-env-changed={LLVM_PREFIX}");
    let tools = PathBuf::from(llvm_config("--bindir"));
    println!("cargo::rustc-env=AGGC_LLVM_TOOLS={}", tools.display());
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR"));
    bitcode(&tools, "main.c", &[], &out.join("main.bc"));
    bitcode(&tools, "main.c", &["-DEXACT"], &out.join("exact_main.bc"));
    bitcode(&tools, "exact.c", &[], &out.join("exact.bc"));
    // From -O2 on, LLVM may see the wide product in its parts.
    bitcode(
        &tools,
        "wasm.c",
        &["--target=wasm32-unknown-unknown", "-ffreestanding", "-fno-PIC", "-O1"],
        &out.join("wasm.bc"),
    );
    let protocol = protocol_version();
    println!("cargo::rustc-env=AGGC_PROTOCOL={protocol}");
    let flags = format!("{} -DAGGC_PROTOCOL=\"{protocol}\"", llvm_config("--cxxflags"));
    let flags: Vec<&str> =
        ["--driver-mode=g++", "-fvisibility=hidden"].into_iter().chain(flags.split_whitespace()).collect();
    library(&tools, "pass.cpp", &flags, &out.join("pass.so"));
    let pass_bytes = fs::metadata(out.join("pass.so")).expect("clang wrote the pass").len();
    library(&tools, "loader.c", &["-std=c11", &format!("-DPASS_BYTES={pass_bytes}")], &out.join("loader.so"));
}

/// A digest of the pass's source, so that no change to what it sends or expects can keep the version.
fn protocol_version() -> String {
    let files = fs::read_dir(PASS).expect("the pass has a folder").flatten();
    let sources: BTreeSet<Vec<u8>> = files.flat_map(|file| fs::read(file.path())).collect();
    let mut hasher = DefaultHasher::new();
    sources.hash(&mut hasher);
    format!("aggc-{:016x}", hasher.finish())
}

fn llvm_config(question: &str) -> String {
    let in_prefix = env::var_os(LLVM_PREFIX).map(|prefix| Path::new(&prefix).join("bin/llvm-config"));
    let ask = |program: &Path, question: &str| {
        let output = Command::new(program).arg(question).output().ok()?;
        Some(String::from_utf8_lossy(&output.stdout).trim().to_owned())
    };
    in_prefix
        .into_iter()
        .chain(["llvm-config-22".into(), "llvm-config".into()])
        .find(|program| ask(program, "--version").is_some_and(|version| version.starts_with("22.")))
        .and_then(|program| ask(&program, question))
        .expect("LLVM 22 was not found; run scripts/setup.sh")
}

fn bitcode(tools: &Path, file: &str, flags: &[&str], output: &Path) {
    let mut clang = Command::new(tools.join("clang"));
    clang.args(["-std=c11", "-O2", "-fPIC", "-emit-llvm", "-c"]).args(flags);
    run(clang.arg(format!("runtime/{file}")).arg("-o").arg(output));
}

/// A part of the plugin. It links no LLVM, and uses that of the program that loads it.
fn library(tools: &Path, file: &str, flags: &[&str], output: &Path) {
    let mut clang = Command::new(tools.join("clang"));
    run(clang
        .args(flags)
        .args(["-O1", "-fPIC", "-shared", "-s"])
        .arg(format!("{PASS}/{file}"))
        .arg("-o")
        .arg(output));
}

fn run(command: &mut Command) {
    let succeeded = command.status().is_ok_and(|status| status.success());
    assert!(succeeded, "{command:?} failed; scripts/setup.sh installs what it needs");
}
