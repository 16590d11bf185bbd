//! `aggctl deploy`

use std::process::ExitCode;
use std::time::Duration;

use aggd_client::{Client, Compiled, Error, Verdict};
use anyhow::{anyhow, bail};
use serde_json::json;

use crate::options::{self, Options};
use crate::rollout::{self, Wait};
use crate::{clock, output, source};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    source: source::Args,
    /// The name to run it under; it replaces the program of that name [default: the file's stem]
    #[arg(long, value_parser = options::name)]
    name: Option<String>,
    /// Run it beside the live version, driving no actuator, until `aggctl promote` or `aggctl abort`
    #[arg(long)]
    stage: bool,
    /// Stage it, and promote it if no round fails for this long; else abort it
    #[arg(long, value_name = "TIME", value_parser = options::time, conflicts_with = "stage")]
    verify: Option<Duration>,
    /// Do nothing if the fleet runs exactly this
    #[arg(long)]
    if_changed: bool,
    #[command(flatten)]
    wait: Wait,
}

pub(crate) async fn run(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    let program = args.source.compile()?;
    let stem = args.source.file.file_stem().unwrap_or_default().to_string_lossy();
    let name = options::name(args.name.as_deref().unwrap_or(&stem))
        .map_err(|why| anyhow!("the file's stem cannot name a program: {why}; pass --name"))?;
    let mut client = options.connect().await?;
    publish(args, &mut client, &name, &program, options.json).await.or_else(|error| {
        let Some(Error::TooOld { nodes, diagnostics }) = error.downcast_ref() else { return Err(error) };
        source::show(diagnostics);
        output::note(&error);
        if options.json {
            output::print(json!({ "program": name, "too_old": nodes }))?;
        }
        Ok(output::exit_code(false))
    })
}

async fn publish(
    args: &Args,
    client: &mut Client,
    name: &str,
    program: &Compiled,
    json: bool,
) -> anyhow::Result<ExitCode> {
    let wait = args.wait.time;
    if args.if_changed
        && let Some(rollout) = client.unchanged(name, program, wait, rollout::progress()).await?
    {
        let json = json.then(|| json!({ "program": name, "version": rollout.version, "changed": false }));
        return rollout::print(
            &rollout,
            &format!("{name} is unchanged: version {} runs on", rollout.version),
            json,
        );
    }
    if args.stage {
        let rollout = client.stage(name, program, wait, rollout::progress()).await?;
        let json = json.then(|| json!({ "program": name, "version": rollout.version, "staged": true }));
        let code =
            rollout::print(&rollout, &format!("{name} version {} is staged on", rollout.version), json);
        output::note(format_args!(
            "See `aggctl query {name} --staged`, then `aggctl promote {name}` or `aggctl abort {name}`."
        ));
        return code;
    }
    let rollout = match args.verify {
        None => client.deploy(name, program, wait, rollout::progress()).await?,
        Some(time) => {
            output::note(format_args!("trying it for {} beside the live version", clock::span(time)));
            match client.verify(name, program, time, wait, rollout::progress()).await? {
                Verdict::Promoted(rollout) => rollout,
                Verdict::Aborted { version, failures } => {
                    if json {
                        output::print(
                            json!({ "program": name, "version": version, "aborted": true, "failures": failures }),
                        )?;
                    }
                    output::grouped(failures.iter().map(|(node, why)| (&**node, why.clone())))
                        .into_iter()
                        .for_each(output::note);
                    bail!(
                        "version {version} of {name} failed its trial and is aborted; what was live runs on"
                    )
                }
            }
        }
    };
    let json = json.then(|| json!({ "program": name, "version": rollout.version }));
    let json = json.map(|mut json| {
        if args.if_changed {
            json["changed"] = true.into();
        }
        json
    });
    rollout::print(&rollout, &format!("{name} version {} runs on", rollout.version), json)
}
