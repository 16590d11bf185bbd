//! `aggctl fmt`

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use aggd_core::{limits, text};
use aggd_files::{read_decoded, shown};
use anyhow::{Context, anyhow, bail};
use serde_json::json;

use crate::{output, source, walk};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// .fc files, or directories of them; - formats standard input to standard output
    #[arg(value_name = "FILE", required = true)]
    paths: Vec<PathBuf>,
    /// Change nothing, and exit 1 if a file is not formatted
    #[arg(long)]
    check: bool,
}

pub(crate) fn run(args: &Args, json: bool) -> anyhow::Result<ExitCode> {
    let (mut changed, mut failed) = (Vec::new(), Vec::new());
    for path in &args.paths {
        for file in if path.is_dir() { walk::files_under(path, "fc")? } else { vec![path.clone()] } {
            match if file == Path::new("-") { filter(args.check) } else { format_file(&file, args.check) } {
                Ok(has_changed) => changed.extend(has_changed.then(|| shown(&file))),
                Err(error) => {
                    output::note(format_args!("error: {error:#}"));
                    failed.push(shown(&file));
                }
            }
        }
    }
    if json {
        output::print(json!({ "changed": changed, "failed": failed }))?;
    } else {
        for file in &changed {
            output::print(if args.check {
                format!("{file} is not formatted")
            } else {
                format!("formatted {file}")
            })?;
        }
    }
    Ok(if failed.is_empty() && (!args.check || changed.is_empty()) {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}

fn formatted(name: &str, text: &str) -> anyhow::Result<String> {
    let new = aggd_lang::editing::format(name, text).map_err(|errors| {
        output::note(format_args!("{}\n", errors.render(source::is_colored())));
        anyhow!("{name} does not parse, and is left as it is")
    })?;
    if new.len() > limits::SOURCE_BYTES {
        bail!("{name} would grow past the limit of {} bytes, and is left as it is", limits::SOURCE_BYTES);
    }
    Ok(new)
}

fn filter(only_checks: bool) -> anyhow::Result<bool> {
    let old = source::standard_input()?;
    let new = formatted("stdin.fc", &old)?;
    if only_checks { Ok(new != old) } else { output::write(new).map(|_| false) }
}

/// Says whether it was not formatted. Its line endings stay, and it becomes UTF-8.
fn format_file(path: &Path, only_checks: bool) -> anyhow::Result<bool> {
    let name = shown(path);
    if !walk::has_extension(path, "fc") {
        bail!("{name} is left as it is: only .fc files are formatted");
    }
    let has_returns = std::cell::Cell::new(false);
    let old = read_decoded(path, limits::SOURCE_BYTES, |bytes| {
        has_returns.set(bytes.windows(2).any(|pair| pair == b"\r\n" || pair == b"\r\0"));
        text::decode(bytes)
    })?;
    let new = formatted(&name, &old)?;
    if new != old && !only_checks {
        let content = if has_returns.get() { new.replace('\n', "\r\n") } else { new.clone() };
        replace(path, &content).with_context(|| format!("cannot write {name}"))?;
    }
    Ok(new != old)
}

/// A full disk or a crash leaves the old text. A link stays one.
fn replace(path: &Path, content: &str) -> std::io::Result<()> {
    let real = path.canonicalize()?;
    let permissions = fs::OpenOptions::new().write(true).open(&real)?.metadata()?.permissions();
    let mut file = tempfile::NamedTempFile::new_in(real.parent().unwrap_or(&real))?;
    file.write_all(content.as_bytes())?;
    file.as_file().set_permissions(permissions)?;
    file.as_file().sync_all()?;
    Ok(file.persist(&real).map(drop)?)
}
