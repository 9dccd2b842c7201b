//! Our end of the plugin: nests of loops come in, and faster ones go back.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::{env, fs};

use clap::ValueEnum;
use serde_json::{Value, json};

use crate::accelerate::{Acceleration, Jump};
use crate::expr::Dag;
use crate::graph::Graph;
use crate::llvm::{self, Lifted, Rewritten};
use crate::options::value_name;
use crate::pipeline::{self, Optimized, Timings, with_deep_stack};
use crate::report::{self, Explained};
use crate::{Error, Options, Report, Strategy};

/// Carries the settings of `aggc build` and `aggc explain` through clang, to the `aggc` that the
/// plugin starts.
pub const SETTINGS: &str = "AGGC_PLUGIN_SETTINGS";

/// The value of [`SETTINGS`]. The explanation of each nest is added to a file.
pub fn settings(options: &Options, explanation: Option<(Report, &Path)>) -> String {
    let settings = json!({
        "strategy": value_name(&options.strategy), "unroll": options.unroll, "order": value_name(&options.order),
        "seed": options.seed, "prune": options.prune, "normalize": options.normalize,
        "format": explanation.map(|(format, _)| value_name(&format)),
        "file": explanation.map(|(_, file)| file.to_string_lossy()),
    });
    settings.to_string()
}

fn read_settings() -> Option<(Options, Option<(Report, PathBuf)>)> {
    fn choice<T: ValueEnum>(name: &Value) -> Option<T> {
        T::from_str(name.as_str()?, false).ok()
    }
    let settings: Value = env::var(SETTINGS).ok()?.parse().ok()?;
    let options = Options {
        strategy: choice(&settings["strategy"])?,
        unroll: settings["unroll"].as_u64().map(|unroll| unroll as usize),
        order: choice(&settings["order"])?,
        seed: settings["seed"].as_u64()?,
        prune: settings["prune"].as_bool()?,
        normalize: settings["normalize"].as_bool()?,
        ..Options::default()
    };
    Some((options, choice(&settings["format"]).zip(settings["file"].as_str().map(PathBuf::from))))
}

pub fn answer(request: &[u8]) -> Result<Vec<u8>, Error> {
    let (options, explanation) = read_settings().unwrap_or_default();
    options.check()?;
    let mut parts = String::new();
    let mut seen = Seen::default();
    let answer = with_deep_stack(|| {
        llvm::rewrite_nests(request, |origin, Lifted { dag, graph, loops }| {
            let optimized = seen.optimize(dag, graph, &options);
            if origin.is_early && !optimized.acceleration.as_ref().is_some_and(cannot_wait) {
                return Rewritten::default();
            }
            if let Some((format, _)) = explanation {
                let title = &format!("A nest of loops in {}", origin.function);
                parts +=
                    &report::part(&Explained { title, optimized: &optimized, options: &options }, format);
            }
            let gains = options.strategy == Strategy::Paper || optimized.has_jumps();
            let verdicts = report::verdicts(&optimized)
                .into_iter()
                .filter_map(|verdict| Some((*loops.get(&verdict.header)?, verdict.verdict)))
                .collect();
            Rewritten { faster: gains.then_some(optimized), verdicts }
        })
    })?;
    if let Some((_, path)) = explanation {
        let file = fs::File::options().create(true).append(true).open(&path);
        file.and_then(|mut file| file.write_all(parts.as_bytes()))
            .map_err(|why| Error::system(format!("cannot write {}: {why}", path.display())))?;
    }
    Ok(answer)
}

/// Inlining leaves many copies of one nest, and those are optimised once.
#[derive(Default)]
struct Seen(Vec<(Dag, Rc<Optimized>)>);

impl Seen {
    fn optimize(&mut self, dag: Dag, graph: Graph, options: &Options) -> Rc<Optimized> {
        let same = self.0.iter().find(|(lifted, optimized)| *lifted == dag && optimized.source == graph);
        if let Some((_, optimized)) = same {
            return optimized.clone();
        }
        let optimized = Rc::new(pipeline::optimize(dag.clone(), graph, options, &mut Timings::default()));
        self.0.push((dag, optimized.clone()));
        optimized
    }
}

/// Most loops are better taken after inlining, which may bring constants. That does not outweigh
/// a jump through a whole nest, nor one over a run of bits, which need the loop as it was written.
fn cannot_wait(acceleration: &Acceleration) -> bool {
    match &acceleration.findings[..] {
        [] => false,
        [only] => only.obstacle.is_some() && only.jumps.iter().any(Jump::is_instant),
        [.., outermost] => outermost
            .jumps
            .iter()
            .any(|jump| !jump.path.anchors.is_empty() || jump.path.update.len() == outermost.changing),
    }
}
