//! The process that the plugin starts, and the cache that holds the plugin, in bad conditions.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::PathBuf;
use std::time::Duration;

use itertools::Itertools;

use crate::sandbox::{AGGC, Finished, Sandbox, finish};

const CLANG: &str = concat!(env!("AGGC_LLVM_TOOLS"), "/clang");
const TWO_LOOPS: &str = "\
unsigned first(unsigned x, unsigned long n) { while (n--) x = x * 5 + 1; return x; }
unsigned second(unsigned x, unsigned long n) { while (n--) x = x * 9 + 3; return x; }
";

struct Setup {
    sandbox: Sandbox,
    plugin: PathBuf,
}

impl Setup {
    fn new() -> Setup {
        let sandbox = Sandbox::new();
        sandbox.write("two.c", TWO_LOOPS);
        Setup { plugin: sandbox.ok("aggc --print plugin").trim().into(), sandbox }
    }

    fn clang(&self) -> String {
        format!("{CLANG} -fpass-plugin={} -O2 -Werror -Rpass=aggc -S two.c -o -", self.plugin.display())
    }

    fn shell(&self, script: &str) -> Finished {
        finish(self.sandbox.command("bash -c").arg(script), b"")
    }

    /// Compiles `two.c` after `prefix`, and counts the loops that jump.
    fn jumps(&self, prefix: &str) -> usize {
        let built = self.shell(&format!("{prefix} {}", self.clang()));
        assert!(built.status == Some(0) && !built.err.contains("warning"), "{built:?}");
        built.err.matches("remark: loop jumps").count()
    }

    fn link_to(&self, program: PathBuf) {
        let link = self.plugin.with_file_name("aggc");
        fs::remove_file(&link).unwrap();
        symlink(program, link).unwrap();
    }

    /// Puts a script in the helper's place. It leaves the number of its process in `pid`.
    fn replace_helper(&self, script: &str) {
        self.sandbox.write("script", format!("#!/bin/bash\necho $$ > pid\n{script}\n"));
        // A file that this process wrote may still be open in another test's child, and could not be run.
        self.sandbox.ok("install script mock");
        self.link_to(self.sandbox.path("mock"));
    }

    /// The state of that process: `S` while it sleeps, `Z` or none once it has ended.
    fn helper_state(&self) -> Option<char> {
        let pid = fs::read_to_string(self.sandbox.path("pid")).ok()?;
        let status = fs::read_to_string(format!("/proc/{}/stat", pid.trim().parse::<u32>().ok()?)).ok()?;
        status.rsplit_once(") ")?.1.chars().next()
    }

    #[track_caller]
    fn assert_falls_back(&self, prefix: &str, cause: &str) {
        let built = self.shell(&format!("{prefix} {}", self.clang()));
        assert!(built.err.contains("stay as they are") && built.err.contains(cause), "{built:?}");
        assert_eq!(built.ok(), self.sandbox.ok(&format!("{CLANG} -O2 -Rpass=aggc -S two.c -o -")));
    }
}

#[track_caller]
fn eventually(holds: impl Fn() -> bool) {
    let pause = || std::thread::sleep(Duration::from_millis(20));
    assert!((0..3000).any(|_| holds() || (pause(), false).1));
}

#[test]
fn it_works_in_odd_surroundings() {
    let setup = Setup::new();
    for prefix in ["trap '' CHLD; exec", "TMPDIR=/no/such/folder", "ulimit -v 1000000;", "exec <&-;"] {
        assert_eq!(setup.jumps(prefix), 2, "{prefix}");
    }
    setup.shell(&format!("trap '' CHLD; exec {AGGC} build two.c")).ok();
    setup.shell(&format!("TMPDIR=/no/such/folder {AGGC} build two.c")).fails(1, "/no/such/folder");
    for limit in ["-v", "-d"] {
        assert_eq!(
            setup.shell(&format!("ulimit {limit} 1000000; {AGGC} run fib.while n=10")).ok(),
            "fib = 55\n"
        );
    }
}

#[test]
fn a_failing_helper_costs_only_speed() {
    let setup = Setup::new();
    let version = env!("AGGC_PROTOCOL");
    for (script, cause) in [
        ("exit 1".into(), "ended without an answer"),
        (format!("echo {version}; echo answer 100; echo BC; kill -KILL $$"), "ended without an answer"),
        (format!("echo {version}; echo error 8; printf 'bad luck'"), "bad luck"),
        ("echo aggc-0".into(), "another version"),
        // The real helper, as a plugin of another version meets it.
        (format!("exec {AGGC} serve-plugin <<< aggc-0"), "ended without an answer"),
    ] {
        setup.replace_helper(&script);
        setup.assert_falls_back("", cause);
        setup.assert_falls_back("trap '' CHLD; exec", cause);
    }
    setup.link_to(setup.sandbox.path("nothing"));
    setup.assert_falls_back("", "cannot be run");
}

#[test]
fn a_helper_that_hangs_is_ended() {
    let setup = Setup::new();
    setup.replace_helper("exec sleep 600");
    setup.assert_falls_back("AGGC_PLUGIN_TIMEOUT=1", "no answer in 1 s");
    assert_eq!(setup.helper_state(), None);
}

#[test]
fn nothing_outlives_clang() {
    for signal in ["TERM", "KILL"] {
        let setup = Setup::new();
        // The real helper, kept waiting by an input that never ends.
        setup.sandbox.ok("mkfifo endless");
        setup.sandbox.ok("mkdir temporary");
        setup.replace_helper(&format!("exec {AGGC} serve-plugin <> endless 3>&1 > greeting"));
        let mut command = setup.sandbox.command(&setup.clang());
        let mut clang = command.env("TMPDIR", setup.sandbox.path("temporary")).spawn().unwrap();
        eventually(|| fs::read(setup.sandbox.path("greeting")).is_ok_and(|line| !line.is_empty()));
        assert!(setup.helper_state().is_some_and(|state| state != 'Z'));
        setup.shell(&format!("kill -{signal} {}", clang.id())).ok();
        assert!(!clang.wait().unwrap().success());
        eventually(|| matches!(setup.helper_state(), None | Some('Z')));
        assert_eq!(setup.sandbox.ok("ls -A temporary"), "");
    }
}

#[test]
#[cfg(debug_assertions)]
fn a_panic_costs_one_nest() {
    let setup = Setup::new();
    let flags = "-Rpass-missed=aggc -fno-caret-diagnostics";
    let built = setup.shell(&format!("AGGC_PANIC_IN=first {} {flags}", setup.clang()));
    let remarks: Vec<&str> = built.err.lines().collect();
    assert!(built.status == Some(0) && remarks.len() == 2, "{built:?}");
    assert!(remarks[0].contains("loop does not jump: aggc has a bug (a test asked for it)"), "{remarks:?}");
    assert!(remarks[1].contains("loop jumps"), "{remarks:?}");
}

#[test]
fn a_damaged_cache_is_repaired() {
    let setup = Setup::new();
    let folder = setup.plugin.parent().unwrap().display();
    let damage = |how: &str| setup.shell(&format!("cd {folder} && {how}")).ok();
    damage("truncate -s 5000 pass.so");
    setup.shell(&setup.clang()).fails(1, "is damaged");
    for how in [
        "truncate -s 100 aggc.so",
        "printf junk | dd of=pass.so conv=notrunc",
        "ln -sf nothing aggc",
        "ln -sf /bin/false aggc",
        "rm pass.so aggc",
    ] {
        damage(how);
        assert_eq!(setup.sandbox.ok("aggc --print plugin").trim(), setup.plugin.to_str().unwrap());
        assert_eq!(setup.jumps(""), 2, "{how}");
    }
}

#[test]
fn another_build_of_the_program_gets_another_plugin() {
    let Setup { sandbox, plugin } = Setup::new();
    sandbox.ok(&format!("cp {AGGC} copy"));
    let before = sandbox.ok("./copy --print plugin");
    sandbox.ok("touch -d 2001-01-01 copy");
    assert!(before.trim() != plugin.to_str().unwrap() && before != sandbox.ok("./copy --print plugin"));
}

#[test]
fn the_order_of_functions_changes_no_code() {
    let setup = Setup::new();
    let function = |k: u32| {
        format!(
            "long f{k}(long x, long y, long n) {{
               for (long i = 0; i < n; i++) {{ if (x < y) x += {k}; else if (x + i > y * {k}) y += 3; else x -= 2; }}
               return x ^ y;
             }}\n"
        )
    };
    let instructions = |order: [u32; 3]| {
        setup.sandbox.write("two.c", order.map(function).concat());
        setup.sandbox.ok(&setup.clang().replace("-S two.c -o -", "-ffunction-sections -c two.c"));
        let listing = setup.sandbox.ok("objdump -d two.o");
        // Without the names, which number the nests.
        let code =
            listing.lines().filter(|line| line.contains('\t')).filter_map(|line| line.split('<').next());
        code.map(String::from).sorted().collect_vec()
    };
    let forwards = instructions([5, 7, 11]);
    assert!(setup.jumps("") >= 3 && !forwards.is_empty());
    assert_eq!(forwards, instructions([11, 7, 5]));
}
