//! Results go to standard output, and all else to standard error.

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

use super::common::failure;
use crate::{Diagnostic, Error, Source};

/// Shorter work needs no sign of life.
const PATIENCE: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(200);

static SPINNER: Mutex<Option<ProgressBar>> = Mutex::new(None);

/// Writes a command's result. A reader that has gone away is no error.
pub fn print(result: impl AsRef<[u8]>) -> Result<ExitCode, Error> {
    idle();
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
    let write = || _ = writeln!(io::stderr(), "{line}");
    spinner().as_ref().map_or_else(write, |spinner| spinner.suspend(write));
}

pub fn report(error: &Error) {
    note(error.render(has_colour()).trim_end());
}

pub fn warn(warning: &Diagnostic, source: &Source) {
    note(warning.render_as_warning(source, has_colour()).trim_end());
}

fn has_colour() -> bool {
    std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()) && io::stderr().is_terminal()
}

/// On a terminal, shows `activity` with a spinner and the time, from a moment later until [`idle`].
pub fn busy(activity: String) {
    if !io::stderr().is_terminal() {
        return;
    }
    let style = ProgressStyle::with_template("{spinner} {msg} {elapsed}")
        .unwrap_or_else(|_| ProgressStyle::default_spinner());
    spinner().get_or_insert_with(|| ProgressBar::hidden().with_style(style)).set_message(activity);
    // Without a thread there is only no spinner.
    let _ = std::thread::Builder::new().spawn(|| {
        std::thread::sleep(PATIENCE);
        if let Some(spinner) = spinner().as_ref().filter(|spinner| spinner.is_hidden()) {
            spinner.set_draw_target(ProgressDrawTarget::stderr());
            spinner.enable_steady_tick(TICK);
        }
    });
}

pub fn idle() {
    if let Some(spinner) = spinner().take() {
        spinner.finish_and_clear();
    }
}

fn spinner() -> MutexGuard<'static, Option<ProgressBar>> {
    SPINNER.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A bar that is drawn only on a terminal.
pub fn progress(length: Option<u64>) -> ProgressBar {
    idle();
    let template =
        if length.is_some() { "{bar:30} {percent:>3}% {elapsed}" } else { "{spinner} {bytes} {elapsed}" };
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::with_draw_target(length, ProgressDrawTarget::stderr()).with_style(style);
    if !bar.is_hidden() {
        bar.enable_steady_tick(TICK);
    }
    bar.with_finish(ProgressFinish::AndClear)
}
