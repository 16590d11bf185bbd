//! `aggctl revoke`

use std::process::ExitCode;

use aggd_client::{GrantRevoked, Revocation, Revoked};
use serde_json::json;

use crate::options::{self, Options};
use crate::output;
use crate::rollout::{self, Wait};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A node's name or id, or the label of a token or a grant
    #[arg(value_name = "NODE-OR-LABEL", value_parser = options::name)]
    target: String,
    /// Take it as a token's label, even if a node has that name
    #[arg(long)]
    token: bool,
    /// Take it as a grant's label. What that key has signed goes on under the first key
    #[arg(long, conflicts_with_all = ["token", "force"])]
    grant: bool,
    /// Go on even if it shuts out every node that can be reached
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    wait: Wait,
}

pub(crate) async fn run(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    let mut client = options.connect().await?;
    if args.grant {
        let GrantRevoked { rollout, adopted } =
            client.revoke_grant(&args.target, args.wait.time, rollout::progress()).await?;
        let json = options.json.then(|| json!({ "revoked": args.target, "adopted": adopted }));
        let code = rollout::print(&rollout, &format!("the grant {} is revoked on", args.target), json);
        if !adopted.is_empty() {
            output::note(output::said_by(
                &["It had signed these, which go on under the first key"],
                &format!("\n{}", adopted.join("\n")),
            ));
        }
        return code;
    }
    let revocation = Revocation { target: &args.target, is_token: args.token, force: args.force };
    let Revoked { rollout, shut_out, live_token } =
        client.revoke(&revocation, args.wait.time, rollout::progress()).await?;
    let json = options.json.then(|| json!({ "revoked": args.target, "shut_out": shut_out }));
    let code = rollout::print(&rollout, &format!("{} is revoked on", args.target), json);
    match live_token {
        Some(label) => output::note(format_args!(
            "Its token `{label}` still admits new nodes. If the host is in other hands, revoke that too."
        )),
        None if shut_out.is_empty() => {}
        None => output::note(output::said_by(&["shut out"], &shut_out.join(", "))),
    }
    code
}
