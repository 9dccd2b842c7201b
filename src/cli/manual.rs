//! `aggc completions` and `aggc man`, both made from the definitions of the commands.

use std::io;
use std::process::ExitCode;

use clap::Command;
use clap_complete::Shell;
use clap_mangen::Man;

use super::common::failure;
use super::terminal;
use crate::Error;

pub fn completions(mut aggc: Command, shell: Shell) -> Result<ExitCode, Error> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut aggc, "aggc", &mut script);
    terminal::print(script)
}

pub fn man(aggc: Command) -> Result<ExitCode, Error> {
    terminal::print(page(aggc).map_err(failure)?)
}

/// One page, with a section for each command.
fn page(aggc: Command) -> io::Result<String> {
    let mut aggc = aggc.version(env!("CARGO_PKG_VERSION")).disable_help_subcommand(true);
    aggc.build();
    let mut page = Vec::new();
    let main = Man::new(aggc.clone());
    for section in [
        Man::render_title,
        Man::render_name_section,
        Man::render_synopsis_section,
        Man::render_options_section,
        Man::render_extra_section,
    ] {
        section(&main, &mut page)?;
    }
    let mut page = String::from_utf8_lossy(&page).replace(".SH EXTRA", ".SH USAGE");
    for command in aggc.get_subcommands().filter(|command| !command.is_hide_set()) {
        let (man, mut sections) = (Man::new(command.clone()), Vec::new());
        for section in [
            Man::render_description_section,
            Man::render_synopsis_section,
            Man::render_options_section,
            Man::render_extra_section,
        ] {
            section(&man, &mut sections)?;
        }
        let sections = String::from_utf8_lossy(&sections).replace(".SH EXTRA", ".PP").replace(".SH ", ".SS ");
        page += &format!(".SH \"AGGC {}\"\n{sections}", command.get_name().to_uppercase());
    }
    Ok(page)
}
