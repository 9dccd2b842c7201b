//! `aggc build --batch`, from C.

use crate::sandbox::Sandbox;

pub const KERNEL: &str = include_str!("../batch/kernel.while");
pub const EDGES: &str = include_str!("../batch/edges.c");

fn processors() -> Vec<&'static str> {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        return vec!["x86-64", "x86-64-v3", "native"];
    }
    vec!["native"]
}

#[test]
fn a_batch_stays_inside_its_arrays_and_never_traps() {
    let sandbox = Sandbox::new();
    sandbox.write("edges.c", EDGES);
    for text in [KERNEL, "input a, b; output q; q := a / b"] {
        sandbox.write("kernel.while", text);
        for options in processors()
            .iter()
            .map(|cpu| format!("--cpu {cpu}"))
            .chain(["--strategy naive".into(), "--cpu native -O0".into()])
        {
            sandbox.ok(&format!("aggc build kernel.while --batch --emit obj,header {options}"));
            sandbox.ok("cc -Wall -Werror -D_GNU_SOURCE= -include kernel.h edges.c kernel.o -lm -o edges");
            assert_eq!(sandbox.run("./edges").status, Some(0), "{text} {options}");
        }
    }
}

#[test]
fn an_exact_batch_takes_arrays_of_gmp_integers() {
    let sandbox = Sandbox::new();
    sandbox.ok("aggc build fib.while --batch --int exact --emit obj,header");
    sandbox.write(
        "main.cpp",
        r#"#include "fib.h"
        int main() {
            mpz_t values[3];
            uint8_t status[3];
            long n[] = {10, 1000000000000, 100};
            for (int row = 0; row < 3; row++) mpz_init_set_si(values[row], n[row]);
            size_t failures = fib_batch(3, values[0], values[0], status);
            gmp_printf("%zu %d %Zd %Zd", failures, status[1], values[0], values[2]);
        }"#,
    );
    sandbox.ok("c++ main.cpp fib.o -lgmp -o main");
    assert_eq!(sandbox.ok("./main"), "1 2 55 354224848179261915075");
}
