//! `aggctl revoke`

use std::collections::BTreeSet;
use std::process::ExitCode;

use aggd_proto::{Key, wire};
use anyhow::{Context, bail};
use serde_json::json;

use crate::fleet::{self, Client, Rollout, View, Wait};
use crate::{Options, output};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A node's name or id, or a token's label
    #[arg(value_name = "NODE-OR-LABEL", value_parser = fleet::name)]
    target: String,
    /// Take it as a token's label, even if a node has that name
    #[arg(long)]
    token: bool,
    /// Go on even if it shuts out every node that can be reached
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    wait: Wait,
}

pub(crate) async fn run(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    let mut client = Client::connect(options).await?;
    let view = client.survey(wire::Survey { details: true, ..Default::default() }).await?;
    let keys = keys_meant(args, &view, &client)?;
    let is_hit =
        |member: &wire::Member| keys.iter().any(|key| [&member.key, &member.token].contains(&&key.to_vec()));
    let victims: Vec<&wire::Member> =
        view.members().chain(view.former()).filter(|member| is_hit(member)).collect();
    let others = view.nodes.iter().filter(|node| !is_hit(&node.member));
    let others: Vec<String> = others.map(|node| node.report.address.clone()).collect();
    if others.is_empty() && !args.force {
        bail!("this would shut out every node that can be reached, for good; add --force to do so");
    }
    if !others.is_empty() && is_hit(client.entry()) {
        let entry = client.entry().name.clone();
        let moved = client.move_to(others).await;
        moved.with_context(|| format!("{entry} is to be shut out, so this must go through another node"))?;
    }
    let mut ids = Vec::new();
    for &key in &keys {
        ids.push(Rollout::publish(&mut client, &wire::Record::revoking(key)).await?);
        client.operator.record(|ledger| ledger.revoke(key));
    }
    let mut rollouts = Vec::new();
    for id in &ids {
        rollouts.push(Rollout::follow(&mut client, id, false, args.wait.wait).await?);
    }
    let rollout = rollouts.into_iter().min_by_key(Rollout::done).context("there is no key to revoke")?;
    let names: Vec<&str> = victims.iter().map(|member| member.name.as_str()).collect();
    let json = options.json.then(|| json!({ "revoked": args.target, "shut_out": names }));
    let code = rollout.print(&format!("{} is revoked on", args.target), json);
    match victims[..] {
        [] => {}
        [only] if !keys.iter().any(|key| key.to_vec() == only.token) => output::note(format_args!(
            "Its token `{}` still admits new nodes. If the host is in other hands, revoke that too.",
            only.label
        )),
        _ => output::note(output::said_by(&["shut out"], &names.join(", "))),
    }
    code
}

/// The key of the node that `args` name, or those of the tokens.
fn keys_meant(args: &Args, view: &View, client: &Client) -> anyhow::Result<BTreeSet<Key>> {
    let target = args.target.as_str();
    let is_named =
        |member: &&wire::Member| !args.token && (member.name == target || member.id().to_string() == target);
    let nodes: BTreeSet<Key> = view
        .members()
        .chain(view.former())
        .filter(is_named)
        .filter_map(|node| Key::from_bytes(&node.key))
        .collect();
    let users = || view.members().filter(|member| member.label == target);
    let made_here = client.operator.ledger.tokens().filter(|(_, label)| *label == target).map(|(key, _)| key);
    let tokens: BTreeSet<Key> =
        users().filter_map(|user| Key::from_bytes(&user.token)).chain(made_here).collect();
    let is_former = |key: &Key| view.former().iter().any(|former| former.key == key.to_vec());
    let ids = nodes
        .iter()
        .map(|key| {
            format!("{}{}", key.device_id(), if is_former(key) { " (had the name earlier)" } else { "" })
        })
        .collect::<Vec<_>>()
        .join(", ");
    if nodes.len() > 1 {
        bail!("`{target}` is more than one node; name one by its id: {ids}");
    }
    // A host with a token of its own name is meant both ways.
    if !nodes.is_empty() && users().any(|user| !is_named(&user)) {
        bail!(
            "`{target}` is both a node and a token that others use; name the node by its id, {ids}, or add --token"
        );
    }
    let keys = &nodes | &tokens;
    if keys.is_empty() { Err(view.no_such_node(target, "node or token")) } else { Ok(keys) }
}
