//! Results go to standard output, and all else to standard error.

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

use super::common::failure;
use crate::Error;

/// Writes a command's result. A reader that has gone away is no error.
pub fn print(result: impl AsRef<[u8]>) -> Result<ExitCode, Error> {
    let mut output = io::stdout().lock();
    printed(output.write_all(result.as_ref()).and_then(|()| output.flush()))
}

/// What a write to standard output means for the command.
pub fn printed(outcome: io::Result<()>) -> Result<ExitCode, Error> {
    match outcome {
        Err(why) if why.kind() != io::ErrorKind::BrokenPipe => {
            Err(failure(format!("cannot write to standard output: {why}")))
        }
        _ => Ok(ExitCode::SUCCESS),
    }
}

pub fn note(line: &str) {
    // There is nowhere left to report a failure to write here.
    let _ = writeln!(io::stderr(), "{line}");
}

pub fn report(error: &Error) {
    let is_wanted = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    note(error.render(is_wanted && io::stderr().is_terminal()).trim_end());
}

/// A bar that is drawn only on a terminal.
pub fn progress(length: Option<u64>) -> ProgressBar {
    let template =
        if length.is_some() { "{bar:30} {percent:>3}% {elapsed}" } else { "{spinner} {bytes} {elapsed}" };
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::with_draw_target(length, ProgressDrawTarget::stderr()).with_style(style);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    bar.with_finish(ProgressFinish::AndClear)
}
