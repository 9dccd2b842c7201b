//! The `aggc` command. It uses nothing but the library's public interface.

mod cli;
mod encoding;

fn main() -> std::process::ExitCode {
    cli::main()
}
