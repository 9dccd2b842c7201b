//! The targets and processors that code can be made for, and what each can do.

use inkwell::targets::TargetMachine;

use super::Built;
use crate::base::{Error, nearest, tools};
use crate::target::Target;

struct Platform {
    /// The usual name, and then others.
    names: &'static [&'static str],
    /// The name for LLVM.
    triple: &'static str,
    baseline: &'static str,
    /// What the platform asks of every processor.
    features: &'static str,
}

const PLATFORMS: [Platform; 6] = [
    Platform {
        names: &["x86_64-unknown-linux-gnu", "x86_64-pc-linux-gnu", "x86_64-linux-gnu"],
        triple: "x86_64-pc-linux-gnu",
        baseline: "x86-64",
        features: "",
    },
    Platform {
        names: &["aarch64-unknown-linux-gnu", "aarch64-linux-gnu"],
        triple: "aarch64-unknown-linux-gnu",
        baseline: "generic",
        features: "+neon",
    },
    Platform {
        names: &["riscv64-unknown-linux-gnu", "riscv64gc-unknown-linux-gnu", "riscv64-linux-gnu"],
        triple: "riscv64-unknown-linux-gnu",
        baseline: "generic-rv64",
        features: "+m,+a,+f,+d,+c",
    },
    Platform {
        names: &["arm64-apple-macos", "aarch64-apple-darwin", "arm64-apple-darwin"],
        triple: "arm64-apple-macosx11.0.0",
        baseline: "apple-m1",
        features: "+neon",
    },
    Platform {
        names: &["x86_64-pc-windows-msvc"],
        triple: "x86_64-pc-windows-msvc",
        baseline: "x86-64",
        features: "",
    },
    Platform {
        names: &["wasm32-unknown-unknown", "wasm32"],
        triple: "wasm32-unknown-unknown",
        baseline: "generic",
        features: "",
    },
];

pub struct Processor {
    pub triple: String,
    pub name: String,
    /// In LLVM's form, beyond those that the name implies.
    pub features: String,
    /// Whether the target is the system that aggc runs on.
    pub is_host: bool,
    pub target: Target,
}

impl Processor {
    /// Without `target`, this system. `cpu` is a name that LLVM knows, or `native`; without it, the
    /// target's baseline.
    pub fn new(target: Option<&str>, cpu: Option<&str>) -> Built<Processor> {
        let host = TargetMachine::get_default_triple().as_str().to_string_lossy().into_owned();
        let named = |name: &str| PLATFORMS.iter().find(|target| target.names.contains(&name));
        let known = named(target.unwrap_or(&host));
        let is_host = target.is_none_or(|name| name == host)
            || known.is_some_and(|target| target.names.contains(&&*host));
        if let Some(name) = target.filter(|_| known.is_none() && !is_host) {
            return Err(unknown("target", name, PLATFORMS.iter().map(|target| target.names[0])));
        }
        let triple = known.filter(|_| !is_host).map_or(host, |target| target.triple.into());
        let mut features: String = known.map_or("", |target| target.features).into();
        let mut implied = Vec::new();
        let name = match cpu {
            None => known.map_or("generic", |target| target.baseline).into(),
            Some("native") if is_host => {
                features = TargetMachine::get_host_cpu_features().to_string();
                TargetMachine::get_host_cpu_name().to_string()
            }
            // LLVM only warns of an unknown processor, and may then abort, so clang is asked first.
            Some(name) => {
                let choices = tools::processors(&triple)?;
                if !choices.iter().any(|choice| choice == name) {
                    let choices =
                        is_host.then_some("native").into_iter().chain(choices.iter().map(String::as_str));
                    return Err(unknown(&format!("{triple} processor"), name, choices));
                }
                implied = tools::features(&triple, name)?;
                name.into()
            }
        };
        let given = features.split(',').filter_map(|feature| feature.strip_prefix('+'));
        let target =
            Target::new(&triple, &given.chain(implied.iter().map(String::as_str)).collect::<Vec<_>>());
        Ok(Processor { triple, name, features, is_host, target })
    }

    pub fn is_web_assembly(&self) -> bool {
        self.triple.starts_with("wasm")
    }
}

fn unknown<'a>(what: &str, name: &str, choices: impl Iterator<Item = &'a str>) -> Error {
    let choices: Vec<&str> = choices.collect();
    let hint = nearest(name, choices.iter().copied())
        .map_or(String::new(), |similar| format!(" Did you mean `{similar}`?"));
    Error::usage(format!("unknown {what} `{name}`.{hint} The choices are {}", choices.join(", ")))
}
