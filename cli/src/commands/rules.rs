//! `aggctl config` and `aggctl settings`, and the rules of `aggctl set`.

use std::collections::BTreeMap;
use std::process::ExitCode;

use aggd_client::{Ruled, Standing, listed};
use aggd_core::Value;
use aggd_core::text::printable;
use aggd_proto::Selector;
use aggd_proto::wire::rule::Scope;
use serde_json::json;

use crate::options::{self, Options, Usage};
use crate::rollout::{self, Wait};
use crate::selector::Target;
use crate::{clock, output};

#[derive(clap::Args)]
#[command(override_usage = "aggctl config [OPTIONS] <--all | --where NAME=VALUE> <KEY=VALUE>...")]
pub(crate) struct ConfigArgs {
    /// A key of [neighbors] or [rounds], or log.level, such as rounds.period=2s; null removes the rule
    #[arg(value_name = "KEY=VALUE", required = true, value_parser = setting)]
    settings: Vec<(String, Value)>,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    wait: Wait,
}

fn setting(text: &str) -> Result<(String, Value), &'static str> {
    let (key, value) = text.split_once('=').ok_or("expected KEY=VALUE, such as neighbors.max=8")?;
    Ok((key.trim().to_owned(), options::value(value)))
}

pub(crate) async fn config(args: &ConfigArgs, options: &Options) -> anyhow::Result<ExitCode> {
    let missing =
        || Usage("say which nodes: --all, or --where NAME=VALUE, such as --where name=hall".to_owned());
    let selector = args.target.selector().ok_or_else(missing)?;
    make(Scope::Setting, &selector, &args.settings.iter().cloned().collect(), args.wait, options).await
}

pub(super) async fn make(
    scope: Scope,
    selector: &Selector,
    values: &BTreeMap<String, Value>,
    wait: Wait,
    options: &Options,
) -> anyhow::Result<ExitCode> {
    let pairs = Vec::from_iter(values.iter().map(|(name, value)| (name.as_str(), value.clone())));
    let mut client = options.connect().await?;
    let Ruled { rollout, matched } =
        client.rule(scope, selector, &pairs, wait.time, rollout::progress()).await?;
    let key = if scope == Scope::Sensor { "sensors" } else { "settings" };
    let json =
        options.json.then(|| json!({ "where": conditions(selector), key: values, "matched": matched }));
    let each = Vec::from_iter(values.iter().map(|(name, value)| format!("{} = {value}", printable(name))));
    let names = if matched.is_empty() {
        "no node yet".to_owned()
    } else {
        listed(matched.iter().map(String::as_str))
    };
    let is_removal = values.values().all(|value| *value == Value::Null);
    let done = if is_removal { "is removed from" } else { "is kept by" };
    rollout::print(&rollout, &format!("{names}: {}\nthe rule {done}", each.join(", ")), json)
}

fn conditions(selector: &Selector) -> BTreeMap<&str, &str> {
    selector.conditions().iter().map(|it| (it.name.as_str(), it.value.as_str())).collect()
}

fn command(standing: &Standing) -> &'static str {
    if standing.rule.scope == Scope::Sensor { "set" } else { "config" }
}

pub(crate) async fn settings(options: &Options) -> anyhow::Result<ExitCode> {
    let (rules, view) = options.connect().await?.rules().await?;
    let too_old = if rules.is_empty() { Vec::new() } else { view.old_names() };
    if options.json {
        let rules = Vec::from_iter(rules.iter().map(as_json));
        output::print(
            json!({ "rules": rules, "unreachable": view.unreachable_names(), "too_old": too_old }),
        )?;
    } else if rules.is_empty() {
        output::note("No rule stands. Make one with `aggctl set --all SENSOR=VALUE` or `aggctl config`.");
    } else {
        output::print(output::table(
            &["COMMAND", "FOR", "NAME", "VALUE", "NODES", "SINCE", "BY"],
            rules.iter().map(row),
        ))?;
    }
    output::unreachable(&view.unreachable_names()).into_iter().for_each(output::note);
    output::too_old(&too_old, "rules").into_iter().for_each(output::note);
    Ok(output::exit_code(view.unreachable.is_empty() && too_old.is_empty()))
}

fn as_json(standing: &Standing) -> serde_json::Value {
    let rule = &standing.rule;
    json!({
        "command": command(standing),
        "where": conditions(&rule.selector),
        "name": rule.name,
        "value": rule.value,
        "nodes": standing.applies_to,
        "beaten_on": standing.beaten_on,
        "time": clock::from_unix(rule.stamp.unix_seconds).map(clock::exact),
        "user": rule.stamp.user,
        "grant": rule.grant,
    })
}

fn row(standing: &Standing) -> Vec<String> {
    let (rule, count) = (&standing.rule, standing.applies_to.len());
    vec![
        command(standing).to_owned(),
        rule.selector.to_string(),
        rule.name.clone(),
        output::cell(Some(&rule.value)),
        match standing.beaten_on.len() {
            0 => count.to_string(),
            beaten => format!("{count} (beaten on {beaten})"),
        },
        clock::from_unix(rule.stamp.unix_seconds).map_or("-".to_owned(), clock::local),
        output::author(&rule.stamp.user, rule.grant.as_deref()),
    ]
}
