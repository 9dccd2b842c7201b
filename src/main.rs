//! The `aggc` command.

fn main() -> std::process::ExitCode {
    aggc::run_command_line()
}
