//! The `aggc` command. It uses the library's public interface, and shares the file `encoding.rs`.

mod cli;
mod encoding;

fn main() -> std::process::ExitCode {
    cli::main()
}
