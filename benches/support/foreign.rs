//! Builds the C and Rust versions of the kernels through aggc.

use std::path::{Path, PathBuf};
use std::process::Command;

/// The shared libraries for C and for Rust, made in `folder`.
pub fn build_kernels(folder: &Path) -> [PathBuf; 2] {
    let sources = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/foreign");
    let run = |command: &mut Command| {
        let status = command.current_dir(folder).env("XDG_CACHE_HOME", folder).status();
        assert!(status.is_ok_and(|status| status.success()), "{command:?} failed");
    };
    let rustc = || {
        let mut command = Command::new("rustc");
        command.args(["--edition=2024", "-O", "-Cpanic=abort", "-Ctarget-cpu=native"]);
        command
    };
    let aggc = |source: &Path, output: &str, kind: &str| {
        run(Command::new(env!("CARGO_BIN_EXE_aggc"))
            .arg("build")
            .arg(source)
            .args(["--cpu", "native", "--emit", kind, "-o", output]));
    };
    aggc(&sources.join("kernels.c"), "libc_kernels.so", "shared");
    run(rustc()
        .args(["--crate-type=lib", "-Cno-prepopulate-passes", "--emit=llvm-bc"])
        .arg(sources.join("kernels.rs")));
    aggc(Path::new("kernels.bc"), "rust.o", "obj");
    // Rust's own linking brings the panic handlers; a version script of ours exports the kernels.
    std::fs::write(folder.join("exports"), "{ global: kernel_*; };").unwrap();
    std::fs::write(
        folder.join("empty.rs"),
        "#[unsafe(no_mangle)] pub extern \"C\" fn uses_std() { println!() }",
    )
    .unwrap();
    run(rustc().args([
        "--crate-type=cdylib",
        "empty.rs",
        "-Clink-arg=rust.o",
        "-Clink-arg=-Wl,--version-script=exports",
        "-o",
        "librust_kernels.so",
    ]));
    ["libc_kernels.so", "librust_kernels.so"].map(|library| folder.join(library))
}
