//! Races `--int exact` against GMP's own functions, a plain loop on GMP, and `--int wrap`.

#![allow(unsafe_code)]

mod support;

use aggc::{Integers, Options, Strategy};
use libloading::Library;
use support::{Contender, Driver, Kernel, ROWS, Workshop};

const LONG_LIMBS: usize = 2048 / 64;

struct Track {
    workshop: Workshop,
    peers: Library,
    kernels: Vec<Kernel>,
}

impl Track {
    fn kernel(&self, name: &str) -> &Kernel {
        self.kernels.iter().find(|kernel| kernel.name == name).unwrap()
    }

    fn exact(&self, name: &str, strategy: Strategy) -> Library {
        let mut options = Options::default();
        (options.strategy, options.integers) = (strategy, Integers::Exact);
        self.workshop.compiled(
            &format!("{name}.{strategy:?}"),
            &aggc::compile(&self.kernel(name).source, &options).unwrap(),
        )
    }

    /// Each of the `inputs` in a row has `limbs` limbs, and is not negative.
    fn contender<'a>(
        &'a self,
        library: &'a Library,
        symbol: &str,
        inputs: usize,
        limbs: usize,
        rows: &'a [i64],
    ) -> Contender<'a> {
        type Drive = unsafe extern "C" fn(*const (), i32, i32, *const i64, usize) -> u64;
        // SAFETY: `drive` has this signature, and `symbol` is only taken as an address.
        let (drive, function) = unsafe {
            (
                *self.peers.get::<Drive>(b"drive").unwrap(),
                *library.get::<*const ()>(symbol.as_bytes()).unwrap(),
            )
        };
        Box::new(move |count| {
            assert!(count * inputs * limbs <= rows.len());
            // SAFETY: the function takes that many inputs, and the rows are there.
            unsafe { drive(function, inputs as i32, limbs as i32, rows.as_ptr(), count) }
        })
    }
}

fn main() {
    if !support::is_picked(&["exact"]) {
        return;
    }
    let workshop = Workshop::new();
    let peers = workshop.library("gcc", "peers.c", include_str!("exact.c"), &["-lgmp"]);
    let track = Track { workshop, peers, kernels: Kernel::all() };
    support::heading(
        "Exact integers.",
        &["What", "Peer", "peer ns", "aggc ns", "aggc's time over the peer's"],
    );
    let show = |what: &str, peer: f64, ours: f64| {
        println!("| {what} | {} | {} | {:.4} |", support::figure(peer), support::figure(ours), ours / peer)
    };

    let (naive, auto, rows) =
        (track.exact("fib", Strategy::Naive), track.exact("fib", Strategy::Auto), vec![1_000_000; ROWS]);
    let sides =
        [(&track.peers, "fib_by_loop"), (&naive, "kernel"), (&track.peers, "fib_by_gmp"), (&auto, "kernel")];
    let times = support::race(&sides.map(|(library, symbol)| track.contender(library, symbol, 1, 1, &rows)));
    show("`fib` at 10^6, naive | a C loop on GMP", times[0], times[1]);
    show("`fib` at 10^6 | naive", times[1], times[3]);
    show("`fib` at 10^6 | `mpz_fib_ui`", times[2], times[3]);

    // Odd numbers of full length: an odd modulus is GMP's fast case.
    let mut random = fastrand::Rng::with_seed(1);
    let rows: Vec<i64> = (0..3 * LONG_LIMBS * 1024).map(|_| random.i64(..) | 1 | i64::MIN).collect();
    let auto = track.exact("pow_mod", Strategy::Auto);
    let sides = [(&track.peers, "pow_mod_by_gmp"), (&auto, "kernel")];
    let times =
        support::race(&sides.map(|(library, symbol)| track.contender(library, symbol, 3, LONG_LIMBS, &rows)));
    show("`pow_mod`, 2,048 bits | `mpz_powm`", times[0], times[1]);

    for name in ["collatz", "gcd", "tariff"] {
        let (kernel, workshop) = (track.kernel(name), Workshop::new());
        let (compiled, rows) =
            (kernel.compile(Strategy::Auto, None), kernel.rows("bench", ROWS).unwrap().concat());
        let (wrap, driver, exact) = (
            workshop.compiled("wrap", &compiled),
            Driver::new(&workshop, &compiled),
            track.exact(name, Strategy::Auto),
        );
        let times = support::race(&[
            driver.contender(&wrap, "kernel", &rows),
            track.contender(&exact, "kernel", compiled.inputs().len(), 1, &rows),
        ]);
        show(&format!("`{name}` | `--int wrap`"), times[0], times[1]);
    }
}
