//! Every budget and limit of the compiler, with its reason.
//!
//! Budgets count work and never time, so the same input always gives the same code. Running out of
//! one costs speed, and never an answer. Those named for *work* are in the units of `Dag::work`, of which a
//! millisecond has about 8,000. What a processor takes for something is in `target`.

// What users may give

/// A larger file is not a program, and would take minutes to read.
pub const MAX_FILE_BYTES: usize = 16 << 20;
/// Of brackets, blocks and prefix operators. The parser recurses on them.
pub const MAX_NESTING: usize = 1000;
/// The elements of a local array, which is part of the compiled code.
pub const MAX_LOCAL_ELEMENTS: usize = 1 << 16;
/// Of all local arrays that are written. They are on the stack, of which a process usually has twice as much.
pub const MAX_LOCAL_BYTES: usize = 4 << 20;
/// The stack that a program in memory gets beside that, for its frames and its kernels.
pub const SPARE_STACK_BYTES: usize = 64 << 10;
/// Reading digits takes more than linear time.
pub const MAX_LITERAL_LENGTH: usize = 1_000_000;
/// The longest product or power in an input such as `2^64-1`: about as long as the longest literal.
pub const MAX_TYPED_BITS: usize = 1 << 22;
/// A failed run is repeated to find its line, for this long and this many times its own time.
pub const LOCATING_TIME: std::time::Duration = std::time::Duration::from_secs(5);
pub const LOCATING_FACTOR: u32 = 3;
/// The default limit on the length of an exact value: about 20 million decimal digits.
pub const DEFAULT_MAX_BITS: usize = 1 << 26;
/// The interpreters give up after this many blocks, which takes them most of a minute.
pub const MAX_INTERPRETED_BLOCKS: u64 = 50_000_000;
/// Symbolic execution recurses along a path. The stack is only reserved, not used, until needed.
pub const STACK_BYTES: usize = 1 << 30;
/// Under a limit on memory the stack gets one part in so many. LLVM, Z3 and the heap need the rest.
pub const MEMORY_PER_STACK: usize = 4;

// Expressions

/// A node whose polynomial has more terms is an atom, since expansion can be exponential.
pub const MAX_TERMS: usize = 200;
/// Repeated squaring doubles the degree, and nothing is gained from such powers.
pub const MAX_MONOMIAL_DEGREE: usize = 16;
/// Longer coefficients make each step of normalisation slow.
pub const MAX_COEFFICIENT_BITS: usize = 4096;
/// After this many stored terms only short polynomials are kept, which bounds memory.
pub const TERM_BUDGET: usize = 500_000;
/// What is short then: enough for counters and their tests.
pub const MAX_TERMS_OVER_BUDGET: usize = 6;
/// Unbounded constants longer than this are left for run time, where the size limit applies.
pub const MAX_FOLDED_BITS: usize = 1 << 14;

// Analysis

/// Bounds of unbounded values are dropped beyond this length, so that analysis stays cheap.
pub const MAX_BOUND_BITS: usize = 2048;
/// For the ranges of variables, in expression nodes and copied ranges. Past it, nothing is known.
pub const BOUNDS_BUDGET: usize = 300_000;
/// How often a loop's ranges may grow to the next constant of the program, before they grow to
/// zero or without bound.
pub const GENTLE_WIDENINGS: usize = 4;
/// For turning one region into selects, in merged values. Their number can be quadratic.
pub const FLATTEN_BUDGET: usize = 1_000_000;
/// A branch with larger sides never pays as selects.
pub const MAX_DIAMOND_BLOCKS: usize = 48;

// The solver

/// Z3's resource limit for one query: a few tens of milliseconds.
pub const QUERY_EFFORT: u32 = 50_000;
/// The nodes of a claim that is restated in linear terms, and Z3's resource limit for it.
pub const MAX_LINEAR_NODES: usize = 400;
pub const LINEAR_EFFORT: u32 = 50_000;
/// Larger questions are not asked: Z3 would use up its effort on encoding them.
pub const MAX_QUERY_NODES: usize = 150;
/// A query that Z3 gives up on costs this many ordinary ones.
pub const FAILED_QUERY_COST: usize = 10;
/// Random starts that are tried before Z3 is asked, and the moves from each. Together they cost less than one query.
pub const WITNESS_STARTS: usize = 8;
pub const WITNESS_MOVES: usize = 12;
/// Longer shifts stay uninterpreted, as their factors would be huge numerals.
pub const MAX_ENCODED_SHIFT: usize = 4096;
/// The questions that Z3 may get in one compilation: about a second's worth.
pub const SOLVER_QUERIES: usize = 60;
/// The same for the paper's method, which gains nearly all by pruning.
pub const SOLVER_QUERIES_FOR_PAPER: usize = 400;

// Recurrences

/// Sums of a higher degree are left to the linear family, whose code is then shorter.
pub const MAX_SUM_DEGREE: usize = 12;
/// Atoms that may join a loop's state. Each is one more row of its matrix.
pub const MAX_LIFTED: usize = 40;
/// How deep lifting one atom may lift others. The search is exponential in this.
pub const MAX_LIFTING_DEPTH: usize = 5;
/// The most elements that a basis may have. Code grows with the square of it.
pub const MAX_ORDER: usize = 32;
/// Candidates for the modulus. Each takes a reading of the whole step.
pub const MAX_MODULI: usize = 10;
/// For one such reading. Sums of selects can multiply the nodes.
pub const MAX_RESIDUE_NODES: usize = 3000;
/// Bits of state over GF(2), with the invariants that are mixed in. Elimination is cubic in them.
pub const MAX_STATE_BITS: usize = 600;
/// Guesses at why an inner loop ends, each of which takes a proof. One exit on two variables has up to 22.
pub const MAX_MEASURES: usize = 24;
/// A larger step is not read bit by bit, which is done once for each width.
pub const MAX_BITWISE_NODES: usize = 2000;
/// Carries that are not affine and may yet be masked away: those of two additions and a bit.
pub const MAX_UNKNOWN_CARRIES: usize = 160;

// Jumps

/// For a whole program, in new nodes of the DAG. Later loops stay as they are.
pub const JUMP_BUDGET: usize = 400_000;
/// The same for one loop, so that it leaves some to the others.
pub const LOOP_BUDGET: usize = 150_000;
/// Work for a whole program, of which a simple loop takes a thousandth or less.
pub const PROGRAM_WORK: usize = 20_000_000;
/// A loop with more levels than this stays as it is, if those inside it have taken more work, or have more code.
pub const SHALLOW_NEST: usize = 4;
pub const NEST_WORK: usize = 300_000;
pub const NEST_CODE_SIZE: usize = 1500;
/// A search that has found no jump for so long ends. A calendar takes a third of this before its first.
pub const MAX_VAIN_WORK: usize = 400_000;
/// For reading one path for all its moduli, each of which may take half of what is left. Branches in a row make that
/// exponential, but few readings that succeed take a tenth of this.
pub const MODULAR_WORK: usize = 60_000;
/// What is left of that for each further path, once a search has spent as much in vain.
pub const LEAST_MODULAR_WORK: usize = 14_000;
/// The plugin is offered each level of a nest with all that is inside it, and looks at no more levels than this.
pub const MAX_NEST_HEIGHT: usize = 10;
/// Its shortcuts copy their loops, so those of a nest multiply the innermost one, at most by this.
pub const MAX_LOOP_VERSIONS: usize = 256;
/// Paths of one loop that are tried. Each branch doubles them.
pub const MAX_PATHS: usize = 48;
/// Jumps of one loop. At run time they are tried one after another.
pub const MAX_JUMPS: usize = 12;
/// A larger path would use up the loop's budget alone.
pub const MAX_PATH_NODES: usize = 20_000;
/// For all the jumps of a loop, in instructions. LLVM takes a second or two over so many.
pub const MAX_CODE_SIZE: usize = 15_000;
/// Side conditions of one jump that get a trip count. Each may bring further ones.
pub const MAX_CONDITIONS: usize = 48;
/// Each iteration of a period is executed symbolically. The calendar's 400 years fit.
pub const MAX_PERIOD: usize = 1500;
/// The search for a period's moduli may meet a node once for each modulus.
pub const MAX_MODULUS_VISITS: usize = 4 * MAX_PERIOD;
/// For the periods of one loop, in nodes of the steps that are simulated.
pub const PERIOD_BUDGET: usize = 40_000;
/// Choosing the control state and its ranges costs about as much as this many steps.
pub const PERIOD_SETUP_WORK: usize = 40;
/// Long polynomials make a step cost far more than its size. It then counts as one node for so much work.
pub const WORK_PER_PERIOD_NODE: usize = 4;
/// A period whose update grows beyond this is given up. One that jumps mostly stays as small as its step.
pub const MAX_PERIOD_NODES: usize = 600;
/// Control states from which a cycle is sought, where the first is not known.
pub const MAX_STARTS: usize = 32;
/// Cycles of one control state. Each becomes a jump.
pub const MAX_CYCLES: usize = 4;
/// A composed period with more conditions is given up, since each needs a trip count.
pub const MAX_PERIOD_LITERALS: usize = 24;
/// Steps in which variables that trade places must be back. Each brings its own conditions to count.
pub const MAX_EXCHANGE: usize = 12;
/// A larger path is not searched for wheels, as each of its branches takes a rewriting of it.
pub const MAX_ODOMETER_NODES: usize = 300;
/// For the carries of one loop, in nodes of the updates that are looked at. A clock takes about 200.
pub const ODOMETER_BUDGET: usize = 2000;
/// Branches that are taken apart to show that a test is idle. A clock has one for each of its wheels.
pub const MAX_IDLE_CASES: usize = 6;
/// Up to this length a period is composed, which costs less at run time than counting its residues.
pub const LONGEST_SHORT_PERIOD: i64 = 120;
/// Branches of a loop whose residues are counted. The expansion is exponential in them.
pub const MAX_RESIDUE_TESTS: usize = 12;
/// Classes of residues that are counted. Each takes about 100 bytes of code.
pub const MAX_CLASSES: usize = 256;
/// An inner loop with a constant trip count up to this is written out: the bits of a word.
pub const MAX_WRITTEN_OUT: usize = 64;
/// Each jump of an inner loop multiplies the paths of the outer one.
pub const MAX_SUMMARY_JUMPS: usize = 3;
/// The most that the tables of one jump may take: they share the cache with the program.
pub const MAX_TABLE_BYTES: usize = 64 << 10;
/// The same for all the jumps of a program, whose loops get equal shares.
pub const MAX_PROGRAM_TABLE_BYTES: usize = 2 << 20;
/// The bytes that a nest of loops may gain on a microcontroller, whose flash may hold only 16 KiB.
pub const MICROCONTROLLER_ROOM: usize = 2 << 10;
/// Of those, what is set aside for each shortcut's call, and the branches and spills around it.
pub const SPLICE_BYTES: usize = 128;
/// With more products than this in a square, the characteristic polynomial is cheaper.
pub const MAX_SQUARING_PRODUCTS: usize = 40;
/// Above this, the code that spares long products takes too long to compile.
pub const MAX_TUNED_ORDER: usize = 6;
/// A larger loop is not copied to give short runs a loop of their own.
pub const MAX_COPIED_BLOCKS: usize = 80;
/// The steps that look for the start of a period may be one part in so many of a run.
pub const SEEK_SHARE: usize = 16;
/// A try that fails, or a pause after it, may be one part in so many of a run. A pause's steps are
/// counted and not unrolled, which makes them up to four times as slow as the user's.
pub const ATTEMPT_SHARE: usize = 64;
/// Each try that fails makes the next pause so many times longer.
pub const BACKOFF: usize = 4;
/// A loop of unknown length that has not jumped for so many steps is left to itself.
pub const MAX_PAUSE: usize = 1 << 11;
/// Branches that are followed to find how fast a loop nears its exit. Each doubles the work.
pub const MAX_STRIDE_CHOICES: usize = 4;
/// A larger shortcut stands in a function of its own, where it takes no registers from the loop.
pub const MAX_INLINED_SHORTCUT: usize = 150;
/// A gate of so few expressions is computed whole; a larger one stops at the first test that fails.
pub const MAX_FLAT_GATE: usize = 12;
/// Working out the powers of an inner jump once pays from so many passes of the outer loop on.
pub const FEWEST_HOISTED_PASSES: usize = 4;

// Folds

/// Blocks that are executed for one pass, with inner loops written out: the bits of 64 bytes, with branches.
pub const MAX_PASS_BLOCKS: usize = 4096;
/// The work for that: enough for Adler-32 unrolled to the widest window.
pub const MAX_PASS_WORK: usize = 250_000;
/// Its loads: the bytes of the widest window, and a lookup for each.
pub const MAX_PASS_LOADS: usize = 2 * MAX_STRIDE;
/// A pass that moves further than this reads too little of each cache line for vectors to gain.
pub const MAX_STRIDE: usize = 64;
/// The arrays that a pass may write, and those that it may read then. Each pair is checked for overlap.
pub const MAX_ARRAYS: usize = 4;
/// How far back a pass may read what was written. LLVM vectorises loops that reach much further.
pub const MAX_REMEMBERED_ITEMS: usize = 16;
/// The same in bytes, for a distance that is known only at run time: what one shuffle of bytes can reach.
pub const MAX_ECHO_BYTES: usize = 16;
/// The earlier values that a filter may read. Each round of a scan has a product for each.
pub const MAX_TAPS: usize = 4;
/// The most data for one call of a kernel, so that its counts fit 32 bits.
pub const MAX_FOLDED_BYTES: usize = 1 << 30;
/// Data that is read twice is taken in pieces that stay in the first cache.
pub const CACHED_BYTES: usize = 32 << 10;
/// Two arrays are zipped on the stack, in pieces that keep a frame well within its guard page.
pub const ZIPPED_BYTES: usize = 2 << 10;
/// The lanes of a loop that writes fill two of the widest registers, to overlap their products.
pub const BLOCK_BITS: usize = 1024;
/// The history of a shift register is on the stack.
pub const HISTORY_BYTES: usize = 2 << 10;
/// The fewest passes in a round of stretches: enough for each lane to fill a word with bytes.
pub const SHORTEST_ROUND: usize = 256;
/// Rounds come in so many sizes, each twice the last. Starting the longest takes a hundredth of its time.
pub const ROUND_SIZES: usize = 8;
/// The most stretches that touch memory at once. More would make a tile longer than the shortest round.
pub const MAX_STRETCHES: usize = 16;
/// The instructions for the passes that are transposed together.
pub const MAX_TILE_SIZE: usize = 800;
/// Four chains of more words than this would not fit the registers.
pub const MAX_CHAIN_WORDS: usize = 2;
/// Lanes must seem so many times quicker than the user's loop, as the estimate is rough.
pub const LEAST_LANES_GAIN: f64 = 1.3;
/// What current processors keep up.
pub const SCALAR_OPERATIONS_A_CYCLE: f64 = 3.5;
pub const VECTOR_OPERATIONS_A_CYCLE: f64 = 3.0;
/// The most that the tables of one loop's folds may take.
pub const MAX_FOLD_TABLE_BYTES: usize = 16 << 10;
/// A loop whose end depends on its data takes so many plain steps first. Most such runs are shorter.
pub const FOLD_DELAY: usize = 48;
/// Rows of a linear fold's state, with constants. Its scalar code grows with the square of this.
pub const MAX_FOLD_ORDER: usize = 10;
/// The weights of one dot product, so that a loop has room for two, and for their powers.
pub const MAX_WEIGHT_BYTES: usize = 6 << 10;
/// The bytes of terms between two sums across lanes. More would overflow 32 bits on the narrowest unit.
pub const MAX_DOT_BYTES: usize = 1 << 10;
/// Registers of sums in a linear fold. With more, it spends its time on spilling them.
pub const MAX_ACCUMULATORS: usize = 32;
/// Z3's resource limit for showing that a pass is a sum with an end-around carry: a few tenths of a second.
pub const CARRY_EFFORT: u32 = 1_500_000;

/// A larger pass is not read bit by bit: the bits of 64 bytes, at eight operations each.
pub const MAX_BITWISE_PASS_NODES: usize = 4096;
/// Steps after which the bits that a CRC ignores must have left its state: a word's, a byte at a time.
pub const MAX_CRC_LAG: usize = 8;
/// The most data in one period of a rotating sum, which is kept in registers.
pub const MAX_PERIOD_BYTES: usize = 512;
/// The widest window that is cut into planes of bits. Each of its bits adds a product to the code.
pub const MAX_PLANE_WINDOW: usize = 8;
/// Nodes that are tried as the function that a CRC's data passes through. Each takes a reading of the pass.
pub const MAX_STAGING_CANDIDATES: usize = 2;

// Aggregation

/// A fragment with more branches is split without trying: its diagram would not fit.
pub const MAX_FRAGMENT_BRANCHES: usize = 500;
/// Operations on diagrams are far cheaper than steps of execution.
pub const DIAGRAM_WORK_PER_STEP: usize = 32;
/// The budget for reordering, for each node of the old diagram.
pub const REORDER_WORK_PER_NODE: usize = 1500;
/// What a question to the solver costs of that budget.
pub const DECISION_WORK: usize = 100;
/// Steps of execution beyond those that each iteration brings.
pub const SPARE_UNROLL_STEPS: usize = 600;
/// Steps of execution for one unrolled diagram: about a second.
pub const MAX_UNROLL_STEPS: usize = 100_000;
/// A larger diagram that skips runs of bits gains too little from sharing a pass.
pub const MAX_BIT_RUN_OPERATIONS: usize = 24;
/// LLVM would take too long over a larger program in lanes, and one row keeps a processor busy.
pub const MAX_BATCH_OPERATIONS: usize = 2000;
/// Passes of a constant loop that a batch writes out: the bits of a word.
pub const MAX_WRITTEN_OUT_PASSES: usize = 64;
/// Longer straight code is a chain that the processor can no longer overlap with the next vector's.
pub const MAX_WRITTEN_OUT_OPERATIONS: usize = 150;

// Proofs and code

/// Z3's resource limit for trying a claim without its premises, which is quick or hopeless.
pub const IDENTITY_EFFORT: u32 = 20_000;
/// A larger claim is undecided at once, where Z3 would take minutes to say so.
pub const MAX_CLAIM_NODES: usize = 4_000;
/// Z3 is told every entry of a table up to this length. Each adds five nodes to a claim, for each look-up.
pub const MAX_LISTED_ENTRIES: usize = 64;
/// After so many claims that Z3 gave up on, the rest get only the short turns.
pub const MAX_LONG_FAILURES: usize = 1;
/// The proof ends at so many open claims, since the verdict can then hardly change.
pub const MAX_UNDECIDED: usize = 4;
/// Each row of a table of states is a claim of its own.
pub const MAX_CHECKED_ROWS: usize = 64;
/// Runs of the source on which a loop's jumps are tried. With the next three, well under a second.
pub const SAMPLED_RUNS: usize = 16;
/// The blocks of one such run: enough for a thousand passes of a small loop.
pub const SAMPLED_BLOCKS: usize = 5_000;
/// The states of one run from which the jumps are tried. A period may start only after some steps.
pub const SAMPLED_STARTS: usize = 24;
/// A run ends at a longer exact value, which would make each step slow.
pub const SAMPLED_BITS: usize = 4096;
/// Runs on which folds are tried. In a C program only some have inputs that make sense.
pub const SAMPLED_FOLD_RUNS: u64 = 60;
/// For each of them: enough for a few hundred bytes, a bit at a time.
pub const SAMPLED_FOLD_STATEMENTS: u64 = 20_000;
/// Their memory, which holds some hundreds of the longest elements.
pub const SAMPLED_MEMORY: usize = 8 << 10;
/// Each inlined exact operation brings branches, and LLVM is slow on thousands of those.
pub const MAX_INLINED_OPERATIONS: usize = 120;
/// The loops of a program, each counted once for every level that it has. With more, LLVM would take seconds over
/// them in one function.
pub const MAX_LOOP_LEVELS: usize = 128;
/// In such a program, a larger function does not get LLVM's whole pipeline.
pub const MAX_OPTIMIZED_BLOCKS: u32 = 200;
/// Taking the loops out of a function is quadratic too, and costs more than it saves in a larger one.
pub const MAX_SPLIT_BLOCKS: u32 = 6000;

/// About how long a line of `--dump` gets, so that it fits a terminal. An operand of more than half
/// of this gets a line of its own.
pub const DUMP_COLUMNS: usize = 90;

// Generators with a carry.

/// The nodes of a step. Every loop that is in no other family is run a few times for each constant among them.
pub const MAX_CARRY_NODES: usize = 80;
/// The random states on which a guess must be right before Z3 is asked.
pub const CARRY_SAMPLES: usize = 12;
/// With its state in variables, products are written out, and their code grows with the square of this.
pub const MAX_CARRY_MODULUS_BITS: usize = 512;
/// What the tables of such a generator and of the parts beside it share, which leaves room for their code in 32 KiB.
pub const CARRY_TABLE_BYTES: usize = 24 << 10;
/// With its state in an array, each tap is a product in every column.
pub const MAX_CARRY_TAPS: usize = 17;

// Orbits.

/// A search for a repeat may take one pass in so many. Its passes are up to six times as slow as the user's.
pub const ORBIT_SHARE: usize = 128;
/// Inner loops may be vectorised or folded in the user's loop and not in the search, whose share is so much smaller.
pub const NEST_SLOWDOWN: usize = 8;
/// Fewer passes than this find too few repeats to pay for the call.
pub const SHORTEST_ORBIT_SEARCH: usize = 16;
/// In a loop with phases, each try at a jump earns the search so many passes: a small part of what a try costs.
pub const TRY_CREDIT: usize = 4;
/// A run that has earned less than this has only had a few long phases.
pub const FIRST_ORBIT_CREDIT: usize = 256;
/// The blocks and the operations of a pass, of which the search has a copy.
pub const MAX_ORBIT_BLOCKS: usize = 400;
pub const MAX_ORBIT_STEP: usize = 2000;
/// Words that every pass writes, and that a search remembers one by one.
pub const MAX_ORBIT_CELLS: usize = 48;
/// A value of so many bits comes back within some milliseconds, even if it takes them all in turn.
pub const MAX_ORBIT_BITS: usize = 24;
/// The same for one that is squared, which takes about the square root of that.
pub const MAX_SQUARING_BITS: usize = 40;
/// A larger factor is taken for that of a hash or a generator.
pub const MAX_ORBIT_FACTOR: usize = 16;
/// A sum that may grow by more in a pass says little of when it will reach its limit.
pub const MAX_ORBIT_STRIDE: usize = 1 << 24;

// Loops whose state is in arrays.

/// Blocks that are executed on symbols for one loop, over all guesses. RANLUX takes 5,352 steps to come round.
pub const MAX_ARRAY_BLOCKS: usize = 200_000;
/// A pass that meets no new word or value for so many of those is in an inner loop that a wrong guess keeps from ending.
pub const MAX_IDLE_BLOCKS: usize = 2000;
/// The words that it may touch. Their copies must fit the stack.
pub const MAX_ARRAY_CELLS: usize = 5000;
/// The arrays that it may touch, each pair of which is checked for overlap.
pub const MAX_ARRAY_BASES: usize = 5;
/// The passes until its control comes round. A table has an entry for each.
pub const MAX_ARRAY_PERIOD: usize = 2048;
/// Indices and pointers. A loop with more takes its addresses from its data.
pub const MAX_CONTROLS: usize = 6;
/// Sequences that take turns. WELL has two, and a carry is one too.
pub const MAX_TRACKS: usize = 4;
/// Expressions for one track's step, each of which takes a proof.
pub const MAX_SPELLINGS: usize = 4;
/// The taps of a linear step.
pub const MAX_ARRAY_TAPS: usize = 130;
/// A period that is taken as one step may have so many places, and compute so many values.
pub const MAX_DENSE_PLACES: usize = 80;
pub const MAX_DENSE_VALUES: usize = 5000;
/// The instructions for the factors and guards of a linear step, which keeps a jump within 32 KiB of code.
pub const MAX_ARRAY_CODE: usize = 4000;
/// Random states on which a fitted polynomial over GF(2) is tried. Each at least halves the chance that it lacks a factor.
pub const ANNIHILATOR_TRIALS: usize = 32;
/// The degree of that polynomial, whose tables take 3 bits a coefficient. The largest WELL generator has 44,497.
pub const MAX_BINARY_DEGREE: usize = 45_000;
/// The bits of all taps and invariants of a step over GF(2), each of which is followed through it.
pub const MAX_TAP_BITS: usize = 2048;
/// The bytes of stack for a jump's own work.
pub const MAX_ARRAY_STACK: usize = 60 << 10;
