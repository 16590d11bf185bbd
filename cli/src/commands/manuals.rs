//! `aggctl completions`, and the hidden `aggctl manuals` with which the package is built.

use std::fs;
use std::path::Path;
use std::process::ExitCode;

use aggd_files::shown;
use anyhow::Context;
use clap::Command;
use clap_complete::Shell;
use clap_mangen::Man;

use crate::output;

pub(crate) fn print_completions(shell: Shell, aggctl: &Command) -> anyhow::Result<ExitCode> {
    output::print(String::from_utf8(completions(shell, published(aggctl)))?.trim_end())?;
    Ok(ExitCode::SUCCESS)
}

/// Writes the man pages and completions of both programs, in a directory for each section and shell.
pub(crate) fn write_all(directory: &Path, aggctl: &Command, aggd: Command) -> anyhow::Result<ExitCode> {
    for (command, section) in [(published(aggctl), "1"), (aggd, "8")] {
        let name = command.get_name().to_owned();
        for (shell, file) in [
            (Shell::Bash, name.clone()),
            (Shell::Fish, format!("{name}.fish")),
            (Shell::Zsh, format!("_{name}")),
        ] {
            write(&directory.join(shell.to_string()), &file, &completions(shell, command.clone()))?;
        }
        let mut command = command.disable_help_subcommand(true);
        command.build();
        write_pages(&command, section, &directory.join(format!("man{section}")))?;
    }
    Ok(ExitCode::SUCCESS)
}

/// Without its hidden commands, which completions would otherwise offer.
fn published(whole: &Command) -> Command {
    let visible = whole.get_subcommands().filter(|command| !command.is_hide_set()).cloned();
    Command::new("aggctl")
        .version(env!("CARGO_PKG_VERSION"))
        .about(whole.get_about().cloned().unwrap_or_default())
        .after_help(whole.get_after_help().cloned().unwrap_or_default())
        .subcommand_required(true)
        .args(whole.get_arguments().cloned())
        .subcommands(visible)
}

fn completions(shell: Shell, mut command: Command) -> Vec<u8> {
    let (name, mut script) = (command.get_name().to_owned(), Vec::new());
    clap_complete::generate(shell, &mut command, name, &mut script);
    script
}

fn write_pages(command: &Command, section: &str, directory: &Path) -> anyhow::Result<()> {
    let man = Man::new(command.clone()).section(section).source(concat!("aggd ", env!("CARGO_PKG_VERSION")));
    let mut page = Vec::new();
    man.render(&mut page)?;
    write(directory, &man.get_filename(), &page)?;
    command.get_subcommands().try_for_each(|inner| write_pages(inner, section, directory))
}

fn write(directory: &Path, file: &str, content: &[u8]) -> anyhow::Result<()> {
    let path = directory.join(file);
    let written = fs::create_dir_all(directory).and_then(|()| fs::write(&path, content));
    written.with_context(|| format!("cannot write {}", shown(&path)))
}
