//! The kernels: while programs whose comments say what they are and which inputs they take.

use std::path::{Path, PathBuf};

use aggc::Source;

pub struct Kernel {
    pub name: String,
    pub source: Source,
}

/// The files of a folder of the project that have an extension, by name.
pub fn files_in(folder: &str, extension: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)).unwrap();
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|found| found == extension));
    paths.sort();
    paths
}

impl Kernel {
    pub fn all() -> Vec<Kernel> {
        files_in("benches/kernels", "while").iter().map(|path| Kernel::read(path)).collect()
    }

    pub fn read(path: &Path) -> Kernel {
        Kernel {
            name: path.file_stem().unwrap().to_string_lossy().into(),
            source: Source::read(path).unwrap(),
        }
    }

    /// What follows `// KEY:` in a comment.
    pub fn note(&self, key: &str) -> Option<&str> {
        self.source.text().lines().find_map(|line| line.strip_prefix(&format!("// {key}:"))).map(str::trim)
    }

    /// `count` rows of inputs, one after another, drawn from the ranges under `key`.
    pub fn rows(&self, key: &str, count: usize) -> Option<Vec<Vec<i64>>> {
        let ranges = self.note(key)?.split_whitespace().map(|range| {
            let (name, range) = range.split_once('=').unwrap();
            let (low, high) = range.split_once("..").unwrap();
            (name.to_string(), low.parse::<i64>().unwrap()..=high.parse().unwrap())
        });
        let ranges = self.plain().arrange(ranges).unwrap();
        let mut random = fastrand::Rng::with_seed(1);
        Some((0..count).map(|_| ranges.iter().map(|range| random.i64(range.clone())).collect()).collect())
    }

    pub fn plain(&self) -> aggc::Compiled {
        self.compile(aggc::Strategy::Naive, None)
    }

    pub fn compile(&self, strategy: aggc::Strategy, unroll: Option<usize>) -> aggc::Compiled {
        let mut options = aggc::Options::default();
        (options.strategy, options.unroll) = (strategy, unroll);
        aggc::compile(&self.source, &options).unwrap()
    }
}
