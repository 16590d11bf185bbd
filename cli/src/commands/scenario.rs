//! `aggctl scenario`

use std::collections::BTreeSet;
use std::process::ExitCode;

use aggd_client::{NodeReport, View, unpacked};
use aggd_core::Value;
use aggd_proto::wire;
use serde::Serialize;

use crate::options::Options;
use crate::output;
use crate::selector::Where;

const HEADING: &str =
    "# A copy of a fleet, made by `aggctl scenario`. Try: aggctl sim PROGRAM --scenario THIS-FILE";
const DEFAULT_PERIOD: f64 = 1.0;
/// QUIC repeats a packet after about this many round trips, and the time that a peer may take to acknowledge it.
const RETRY_ROUND_TRIPS: f64 = 3.0;
const ACKNOWLEDGMENT_DELAY: f64 = 0.025;
/// One link that was slow for a moment must not pass the simulator's limit.
const MOST_DELAY_PERIODS: f64 = 10.0;

#[derive(clap::Args)]
#[command(after_help = "It prints the scenario: aggctl scenario > home.toml")]
pub(crate) struct Args {
    #[command(flatten)]
    filter: Where,
}

#[derive(Serialize)]
struct Copy<'a> {
    schedule: &'static str,
    period: f64,
    /// A daemon keeps its beat.
    jitter: f64,
    delay: [f64; 2],
    #[serde(skip_serializing_if = "Option::is_none")]
    retry: Option<f64>,
    links: [(); 0],
    node: Vec<Node<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    link: Vec<Link<'a>>,
}

#[derive(Serialize)]
struct Node<'a> {
    id: u64,
    name: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    position: Option<&'a [f64]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    period: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    up: Option<bool>,
    #[serde(skip_serializing_if = "toml::Table::is_empty")]
    sensors: toml::Table,
}

#[derive(Serialize)]
struct Link<'a> {
    from: &'a str,
    to: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    loss: Option<f64>,
}

pub(crate) async fn run(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    let mut client = options.connect().await?;
    let view = client.survey(wire::Survey { details: true, ..Default::default() }).await?;
    let view = client.narrow(view, &args.filter.selector());
    if view.nodes.is_empty() {
        anyhow::bail!("no node matches, so there is nothing to copy");
    }
    let names = unique_names(&view);
    let copy = copy(&view, &names);
    output::print(match options.json {
        true => serde_json::to_string(&copy)?,
        false => format!("{HEADING}\n{}", toml::to_string(&copy)?.trim_end()),
    })?;
    let doubts = view.nodes.iter().flat_map(|node| doubts(node).map(|doubt| (node.name(), doubt)));
    output::grouped(doubts).into_iter().for_each(|doubt| output::note(format_args!("warning: {doubt}")));
    output::unreachable(&view.unreachable_names()).into_iter().for_each(output::note);
    Ok(output::exit_code(view.unreachable.is_empty()))
}

/// In the order of the members. Two nodes may share a name, and two devices may not; nor is one called `all`.
fn unique_names(view: &View) -> Vec<String> {
    let mut taken = BTreeSet::from(["all".to_owned()]);
    let name = |it: &wire::Member| {
        if taken.insert(it.name.clone()) { it.name.clone() } else { format!("{} {}", it.name, it.id()) }
    };
    view.members().map(name).collect()
}

fn copy<'a>(view: &'a View, names: &'a [String]) -> Copy<'a> {
    let period_of = |node: &NodeReport| {
        Some(node.report.period_micros as f64 / 1e6).filter(|&it| it > 0.0).unwrap_or(DEFAULT_PERIOD)
    };
    let mut periods = Vec::from_iter(view.nodes.iter().map(period_of));
    periods.sort_by(f64::total_cmp);
    let (period, ratio) = (periods[periods.len() / 2], aggd_sim::limits::PERIOD_RATIO * 0.999);
    let reports = view.nodes.iter().map(Some).chain(std::iter::repeat(None));
    let nodes = view.members().zip(names).zip(reports).map(|((member, name), node)| Node {
        id: member.id(),
        name,
        position: node.map(|node| &node.report.position[..]).filter(|position| !position.is_empty()),
        period: node
            .map(|node| period_of(node).clamp(period / ratio, period * ratio))
            .filter(|&own| own != period),
        up: node.is_none().then_some(false),
        sensors: node
            .iter()
            .flat_map(|node| &node.report.sensors)
            .filter_map(|it| Some((it.name.clone(), reading(it)?)))
            .collect(),
    });
    let (mut links, mut round_trips) = (Vec::new(), Vec::new());
    for (reader, to) in view.nodes.iter().zip(names) {
        for link in reader.report.links.iter().filter(|link| link.neighbor) {
            let Some((sender, from)) =
                view.nodes.iter().zip(names).find(|node| node.0.member.id() == link.id)
            else {
                continue;
            };
            // Each end counts the packets that it sent itself.
            let loss =
                sender.report.links.iter().find(|back| back.id == reader.member.id()).unwrap_or(link).loss;
            let loss = Some((f64::from(loss).min(1.0) * 1e3).round() / 1e3).filter(|&loss| loss > 0.0);
            links.push(Link { from, to, loss });
            round_trips.push(link.round_trip_micros as f64 / 1e6);
        }
    }
    round_trips.sort_by(f64::total_cmp);
    let at = |part: f64| {
        round_trips.get((round_trips.len().saturating_sub(1) as f64 * part) as usize).copied().unwrap_or(0.0)
    };
    let rounded = |seconds: f64| (seconds * 1e4).round() / 1e4;
    let retry = rounded(RETRY_ROUND_TRIPS * at(0.5) + ACKNOWLEDGMENT_DELAY);
    Copy {
        schedule: "async",
        period,
        jitter: 0.0,
        delay: [0.0, 0.9].map(|part| rounded((at(part) / 2.0).min(MOST_DELAY_PERIODS * period))),
        retry: links.iter().any(|link| link.loss.is_some()).then_some(retry),
        links: [],
        node: nodes.collect(),
        link: links,
    }
}

fn reading(sensor: &wire::SensorReport) -> Option<toml::Value> {
    as_toml(&unpacked(sensor.value.as_ref()?))
}

/// None for what TOML cannot write: null, and a list with one in it.
fn as_toml(value: &Value) -> Option<toml::Value> {
    match value {
        Value::Number(number) if !number.is_finite() => Some((*number).into()),
        Value::Tuple(items) => items.iter().map(as_toml).collect::<Option<_>>().map(toml::Value::Array),
        Value::Record(_) => value
            .entries()
            .map(|(name, part)| Some((name.to_string(), as_toml(part)?)))
            .collect::<Option<_>>()
            .map(toml::Value::Table),
        other => toml::Value::try_from(other).ok(),
    }
}

/// Where the copy is not true to the node.
fn doubts(node: &NodeReport) -> impl Iterator<Item = String> {
    let unread = node.report.sensors.iter().filter(|sensor| reading(sensor).is_none());
    let remarks = [
        (node.report.period_micros == 0, "it is too old to tell its period, so the copy has 1 s"),
        (node.report.reactive, "its reactive rounds are not simulated, so the copy is slower"),
    ];
    let remarks = remarks.into_iter().filter(|remark| remark.0).map(|remark| remark.1.to_owned());
    remarks.chain(unread.map(|sensor| format!("the sensor {} has no value to copy", sensor.name)))
}
