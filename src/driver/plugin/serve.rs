//! Our end of the plugin: nests of loops come in, and shortcuts go back.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::{env, fs, mem};

use clap::ValueEnum;
use serde_json::{Value, json};

use super::fit::{self, Fitter};
use super::{proofs, reply};
use crate::base::{Error, Options, Timings, contain_panic, value_name, with_deep_stack};
use crate::codegen::{Answer, Reply};
use crate::driver::pipeline;
use crate::front::llvm::{self, Lifted, Nest, Request};
use crate::report::{self, Explained, Report};
use crate::target::Target;
use crate::verify::{Verdict, verify};

/// Carries the settings of `aggc build` and `aggc explain` through clang, to the `aggc` that the
/// plugin starts. Tests set it to `"eager"`, with the quotes, to make even the shortest runs jump.
pub const SETTINGS: &str = "AGGC_PLUGIN_SETTINGS";

/// What is to be written of each nest.
#[derive(Clone, Copy)]
pub enum Account {
    Explanation(Report),
    Proof,
}

/// The value of [`SETTINGS`]. The account of each nest is added to a file.
pub fn settings(options: &Options, account: Option<(Account, &Path)>) -> String {
    let settings = json!({
        "strategy": value_name(&options.strategy), "unroll": options.unroll, "order": value_name(&options.order),
        "seed": options.seed, "prune": options.prune, "normalize": options.normalize,
        "dump": options.dump.iter().map(value_name).collect::<Vec<_>>(),
        "format": account.map(|(account, _)| match account {
            Account::Explanation(format) => value_name(&format),
            Account::Proof => "proof".into(),
        }),
        "file": account.map(|(_, file)| file.to_string_lossy()),
    });
    settings.to_string()
}

fn read_settings() -> Option<(Options, Option<(Account, PathBuf)>)> {
    fn choice<T: ValueEnum>(name: &Value) -> Option<T> {
        T::from_str(name.as_str()?, false).ok()
    }
    let settings: Value = env::var(SETTINGS).ok()?.parse().ok()?;
    if settings == "eager" {
        return Some((Options { jumps_eagerly: true, ..Options::default() }, None));
    }
    let options = Options {
        strategy: choice(&settings["strategy"])?,
        unroll: settings["unroll"].as_u64().map(|unroll| unroll as usize),
        order: choice(&settings["order"])?,
        seed: settings["seed"].as_u64()?,
        prune: settings["prune"].as_bool()?,
        normalize: settings["normalize"].as_bool()?,
        dump: settings["dump"].as_array()?.iter().map(choice).collect::<Option<_>>()?,
        ..Options::default()
    };
    let account = choice(&settings["format"]).map_or(Account::Proof, Account::Explanation);
    Some((options, Some(account).zip(settings["file"].as_str().map(PathBuf::from))))
}

pub fn answer(request: &[u8]) -> Result<Vec<u8>, Error> {
    let (options, account) = read_settings().unwrap_or_default();
    options.check()?;
    let Request { triple, data_layout, nests } = llvm::read(request)?;
    let mut answer = Answer { triple: triple.clone(), data_layout, replies: Vec::new() };
    let (mut seen, mut parts) = (Seen::default(), String::new());
    let mut fitter = Fitter::new(request, &triple);
    for nest in &nests {
        let target = fit::target_of(&triple, nest);
        let reply = with_deep_stack(|| fitter.fit(nest, |target| seen.reply(nest, &options, target)));
        let format = match (&account, &reply) {
            (Some((Account::Explanation(format), _)), Some(_)) => Some(*format),
            (Some((Account::Proof, _)), Some(reply)) if !reply.shortcuts.is_empty() => {
                let verdict = with_deep_stack(|| contain_panic(|| prove(nest, &options, &target))).flatten();
                parts += &proofs::line(
                    &nest.function,
                    &verdict.unwrap_or_else(|why| Verdict::undecided(vec![why])),
                );
                None
            }
            _ => None,
        };
        parts += &with_deep_stack(|| contain_panic(|| show(nest, &options, &target, format)))
            .ok()
            .flatten()
            .unwrap_or_default();
        answer.replies.extend(reply.map(|reply| (nest.name.clone(), reply)));
    }
    if let Some((_, path)) = account {
        let file = fs::File::options().create(true).append(true).open(&path);
        file.and_then(|mut file| file.write_all(parts.as_bytes()))
            .map_err(|why| Error::system(format!("cannot write {}: {why}", path.display())))?;
    }
    with_deep_stack(|| encode(answer))
}

/// If the answer cannot be written, the replies at fault become refusals.
fn encode(mut answer: Answer) -> Result<Vec<u8>, Error> {
    let attempt =
        |answer: &Answer| contain_panic(|| answer.to_bitcode().map_err(|why| why.to_string())).flatten();
    attempt(&answer).or_else(|_| {
        let replies = mem::take(&mut answer.replies).into_iter().map(|(name, reply)| {
            answer.replies = vec![(name.clone(), reply.clone())];
            (
                name,
                attempt(&answer).map_or_else(|why| Rc::new(failed(&why, &reply.target)), |_| reply.clone()),
            )
        });
        answer.replies = replies.collect();
        answer.to_bitcode()
    })
}

fn failed(why: &str, target: &Target) -> Reply {
    Reply { verdict: format!("does not jump: {why}"), target: *target, shortcuts: Vec::new() }
}

/// Dumps the stages that were asked for, and gives the nest's part of an explanation. Both show the
/// nest as one program, with its shortcuts in place.
fn show(nest: &Nest, options: &Options, target: &Target, format: Option<Report>) -> Option<String> {
    require!(!nest.is_inner && (format.is_some() || !options.dump.is_empty()));
    let (Lifted { dag, graph, .. }, mut dumps) = (nest.lifted.clone().ok()?, Vec::new());
    let optimized = &pipeline::optimize(dag, graph, options, target, &mut Timings::default(), &mut dumps);
    if !dumps.is_empty() {
        let (when, dumps) = (if nest.is_early { "before" } else { "after" }, String::from_utf8_lossy(&dumps));
        // Standard error is clang's. There is nowhere to report a failure to write to it.
        let _ = write!(io::stderr(), "// a nest of loops in {}, {when} inlining\n{dumps}", nest.function);
    }
    let title = &format!("A nest of loops in {}", nest.function);
    Some(report::part(&Explained { title, optimized, options }, format?))
}

/// Checks the nest as one program, with its shortcuts in place.
fn prove(nest: &Nest, options: &Options, target: &Target) -> Result<Verdict, String> {
    let Lifted { dag, graph, .. } = nest.lifted.clone()?;
    Ok(verify(&pipeline::optimize(dag, graph, options, target, &mut Timings::default(), &mut io::sink())))
}

/// Inlining leaves many copies of one nest, and those are optimised once.
#[derive(Default)]
struct Seen<'a>(Vec<(&'a Nest, Target, Option<Rc<Reply>>)>);

impl<'a> Seen<'a> {
    fn reply(&mut self, nest: &'a Nest, options: &Options, target: &Target) -> Option<Rc<Reply>> {
        let same =
            self.0.iter().find(|(other, its_target, _)| its_target == target && other.lifted == nest.lifted);
        if let Some((_, _, reply)) = same {
            return reply.clone();
        }
        let reply = contain_panic(|| {
            // Tests need a panic, and no input is known to cause one.
            debug_assert!(env::var("AGGC_PANIC_IN").as_ref() != Ok(&nest.function), "a test asked for it");
            reply::to(nest, options, target)
        });
        let reply = reply.unwrap_or_else(|why| (!nest.is_early).then(|| failed(&why, target))).map(Rc::new);
        self.0.push((nest, *target, reply.clone()));
        reply
    }
}
