//! A `.rs` file, given to the commands that take C.

use crate::sandbox::Sandbox;

const LIBRARY: &str = "\
// There is no fn main() here.
pub fn skip(mut x: u64, mut n: u64) -> u64 {
    while n > 0 {
        x = x.wrapping_mul(69069).wrapping_add(1);
        n -= 1;
    }
    x
}
";

#[test]
fn a_library_is_explained_and_verified_with_its_lines() {
    let sandbox = Sandbox::new();
    sandbox.write("my-lib.rs", LIBRARY);
    let explanation = sandbox.ok("aggc explain my-lib.rs");
    assert!(explanation.contains("my-lib.rs:3") && explanation.contains("jump"), "{explanation}");
    let verdict = sandbox.json("aggc verify my-lib.rs --json -- --edition 2018");
    assert!(verdict["claims"].as_u64().unwrap() > 0, "{verdict}");
    sandbox.run("aggc build my-lib.rs --emit exe").fails(2, "no `fn main`");
    sandbox.run("aggc build my-lib.rs --emit shared").fails(2, "aggc cargo");
    sandbox.run("aggc run my-lib.rs").fails(2, "takes a while program");
}

#[test]
fn either_edition_gives_an_object_that_c_can_call() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "main.c",
        "unsigned long skip(unsigned long, unsigned long); int main(void) { return skip(7, -1ul) * 69069 + 1 != 7; }",
    );
    let exported = LIBRARY.replace("pub fn", "#[no_mangle] pub extern \"C\" fn");
    let chained = "if let Some(m) = Some(n) && m == 0 { return x; } while";
    for text in
        [exported.clone(), exported.replace("no_mangle", "unsafe(no_mangle)").replace("while", chained)]
    {
        sandbox.write("skip.rs", text);
        sandbox.ok("aggc build skip.rs");
        sandbox.ok("cc main.c skip.o -o main");
        sandbox.ok("timeout 20 ./main");
    }
}

#[test]
fn a_file_that_needs_its_project_is_pointed_to_cargo() {
    let sandbox = Sandbox::new();
    sandbox.write("part.rs", "use rand::Rng;\npub fn f() {}");
    sandbox.run("aggc build part.rs").fails(1, "aggc cargo build --release");
    sandbox.run("aggc explain part.rs").fails(1, "unresolved import `rand`");
}
