//! `aggctl grant` and `aggctl grants`

use std::path::PathBuf;
use std::process::ExitCode;

use aggd_client::{Error, Operator};
use aggd_files::shown;
use aggd_proto::wire::permit;
use serde_json::json;

use crate::options::{self, Options};
use crate::output;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Role {
    /// May look at everything, and change nothing
    Viewer,
    /// May also deploy and set, but not make tokens or grants, nor revoke
    Operator,
}

#[derive(clap::Args)]
pub(crate) struct Args {
    /// What the new key may do
    #[arg(long)]
    role: Role,
    /// The name by which `aggctl revoke --grant` knows it
    #[arg(long, value_parser = options::name)]
    label: String,
    /// The fleet directory to make, for the other person or machine
    #[arg(value_name = "DIR")]
    directory: PathBuf,
}

fn name_of(role: permit::Role) -> &'static str {
    if role == permit::Role::Operator { "operator" } else { "viewer" }
}

pub(crate) async fn make(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    let role = match args.role {
        Role::Viewer => permit::Role::Viewer,
        Role::Operator => permit::Role::Operator,
    };
    let mut operator = Operator::open(&options.for_client())?;
    operator.first_key("make grants")?;
    let too_old = match options.connect().await {
        Ok(mut client) => client.grant(role, &args.label, &args.directory).await?.old_names(),
        Err(Error::NoNodeAnswered { .. }) => {
            operator.grant(role, &args.label, &args.directory)?;
            output::note(
                "warning: no node answered, so the label was checked only against the grants made here",
            );
            Vec::new()
        }
        Err(other) => return Err(other.into()),
    };
    let (label, role, directory) = (&args.label, name_of(role), shown(&args.directory));
    if options.json {
        let fleet = args.directory.to_string_lossy();
        output::print(json!({ "label": label, "role": role, "fleet": fleet, "too_old": too_old }))?;
    } else {
        output::print(format_args!("made the {role}'s key `{label}` in {directory}"))?;
        output::note(format_args!(
            "Hand that directory over, and keep no copy. Its holder passes --fleet DIR, or moves it to ~/.config/aggd.\n\
             `aggctl revoke --grant {label}` ends it."
        ));
    }
    output::too_old(&too_old, "granted keys").into_iter().for_each(output::note);
    Ok(output::exit_code(too_old.is_empty()))
}

pub(crate) async fn list(options: &Options) -> anyhow::Result<ExitCode> {
    let (permits, view) = options.connect().await?.grants().await?;
    if options.json {
        let grants = permits
            .iter()
            .map(|it| json!({ "label": it.label, "role": name_of(it.role), "key": it.key.to_string() }));
        output::print(json!({ "grants": Vec::from_iter(grants), "unreachable": view.unreachable_names() }))?;
    } else if permits.is_empty() {
        output::note("No grant stands. Make one with `aggctl grant`.");
    } else {
        let rows =
            permits.iter().map(|it| vec![it.label.clone(), name_of(it.role).to_owned(), it.key.to_string()]);
        output::print(output::table(&["LABEL", "ROLE", "KEY"], rows))?;
    }
    output::unreachable(&view.unreachable_names()).into_iter().for_each(output::note);
    Ok(output::exit_code(view.unreachable.is_empty()))
}
