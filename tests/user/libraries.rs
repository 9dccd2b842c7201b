//! Runs far too long to step through, against the jumps of PCG, Boost and zlib.

use itertools::Itertools;

use crate::kernel::Kernel;
use crate::sandbox::Sandbox;

#[test]
fn jumps_agree_with_the_libraries() {
    let sandbox = Sandbox::new();
    sandbox.write("experts.cpp", include_str!("../../benches/experts.cpp"));
    let mut checks = String::new();
    for (expert, fixed) in [
        ("lcg_by_pcg", "42, 109, "),
        ("minstd_by_boost", "20261221, "),
        ("crc_zeros_by_zlib", "0xDEADBEEF, "),
        ("pow_mod_by_squaring", "3, 1999999998, "),
    ] {
        let name = expert.split_once("_by_").unwrap().0;
        sandbox.write(
            &format!("{name}.while"),
            Kernel::all().iter().find(|kernel| kernel.name == name).unwrap().source.text(),
        );
        for (function, cpu) in [(name.to_string(), ""), (format!("{name}_native"), "--cpu native")] {
            sandbox.ok(&format!(
                "aggc build {name}.while --emit obj,header --name {function} -o {function} {cpu}"
            ));
            checks += &format!(
                "#include \"{function}.h\"\nbool {function}_agrees(int64_t n) {{ int64_t a, b; {function}({fixed}n, &a); {expert}({fixed}n, &b); return a == b; }}\n"
            );
        }
    }
    let functions =
        checks.split("bool ").skip(1).map(|rest| rest.split_once("_agrees").unwrap().0).collect_vec();
    let all = functions.iter().map(|function| format!("{function}_agrees(n)")).join(" && ");
    let main = format!(
        "int main() {{ for (int64_t n = INT64_MAX; n > 0; n -= n / 7 + 1) if (!({all})) return 1; }}"
    );
    sandbox.write("main.cpp", format!("#include \"experts.cpp\"\n{checks}{main}"));
    sandbox.ok(&format!("c++ main.cpp {}.o -lz -o main", functions.join(".o ")));
    sandbox.ok("./main");
}
