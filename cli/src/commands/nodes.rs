//! `aggctl nodes`

use std::collections::BTreeMap;
use std::process::ExitCode;
use std::time::Duration;

use aggd_client::{NodeReport, View, listed, origin, unpacked};
use aggd_proto::wire;
use serde_json::json;

use crate::clock;
use crate::options::Options;
use crate::output::{self, unless_empty};
use crate::selector::Where;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Also list each link, with its round-trip time and loss
    #[arg(long)]
    links: bool,
    /// Also list each sensor, with its value and where that comes from
    #[arg(long)]
    sensors: bool,
    /// Also list each actuator, with its wanted and its written value
    #[arg(long)]
    actuators: bool,
    #[command(flatten)]
    filter: Where,
}

pub(crate) async fn run(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    let survey = wire::Survey { details: true, ..Default::default() };
    let mut client = options.connect().await?;
    let view = client.survey(survey).await?;
    let fleet_warnings = view.warnings();
    let mut view = client.narrow(view, &args.filter.selector());
    for node in &mut view.nodes {
        node.report.links.sort_by(|a, b| a.name.cmp(&b.name));
    }
    if options.json {
        let nodes: Vec<_> = view.nodes.iter().map(as_json).collect();
        output::print(
            json!({ "nodes": nodes, "unreachable": view.unreachable_names(), "warnings": fleet_warnings }),
        )?;
    } else {
        let mut parts = vec![node_table(&view)];
        parts.extend(args.links.then(|| link_table(&view)));
        parts.extend(args.sensors.then(|| sensor_table(&view)));
        parts.extend(args.actuators.then(|| actuator_table(&view)));
        parts
            .extend(Some(problems(&view, fleet_warnings).join("\n")).filter(|problems| !problems.is_empty()));
        output::print(parts.join("\n\n"))?;
    }
    Ok(output::exit_code(view.unreachable.is_empty()))
}

fn neighbors(node: &NodeReport) -> Vec<&str> {
    node.report.links.iter().filter(|link| link.neighbor).map(|link| link.name.as_str()).collect()
}

fn warnings(node: &NodeReport) -> impl Iterator<Item = &str> {
    unless_empty(&node.report.storage_error)
        .into_iter()
        .chain(node.report.warnings.iter().map(String::as_str))
}

fn as_json(node: &NodeReport) -> serde_json::Value {
    let report = &node.report;
    let link = |link: &wire::LinkReport| {
        json!({
            "name": link.name,
            "id": link.id,
            "address": link.address,
            "neighbor": link.neighbor,
            "rtt_ms": link.round_trip_micros as f64 / 1e3,
            "loss": (f64::from(link.loss) * 1e3).round() / 1e3,
            "dropped": link.dropped,
        })
    };
    let unlinked = |host: &wire::UnlinkedHost| json!({ "address": host.address, "name": unless_empty(&host.name), "reason": host.reason });
    let sensor = |sensor: &wire::SensorReport| {
        let value = sensor.value.as_deref().map(unpacked);
        let state = json!({ "value": value, "set": sensor.overridden, "from": origin(sensor), "problem": unless_empty(&sensor.problem) });
        (sensor.name.clone(), state)
    };
    let actuator = |actuator: &wire::ActuatorReport| {
        let [wanted, written] = [&actuator.wanted, &actuator.written].map(|it| it.as_deref().map(unpacked));
        let mut state =
            json!({ "wanted": wanted, "written": written, "problem": unless_empty(&actuator.problem) });
        if let Some(millis) = actuator.held_millis {
            state["override_seconds"] = json!(millis as f64 / 1e3);
        }
        (actuator.name.clone(), state)
    };
    json!({
        "name": node.name(),
        "id": node.member.id(),
        "address": report.address,
        "version": report.release,
        "token": node.member.label,
        "position": (!report.position.is_empty()).then_some(&report.position),
        "uptime_seconds": report.uptime_seconds,
        "neighbors": neighbors(node),
        "links": report.links.iter().map(link).collect::<Vec<_>>(),
        "unlinked": report.unlinked.iter().map(unlinked).collect::<Vec<_>>(),
        "sensors": report.sensors.iter().map(sensor).collect::<BTreeMap<_, _>>(),
        "actuators": report.actuators.iter().map(actuator).collect::<BTreeMap<_, _>>(),
        "settings": report.settings.iter().map(|it| (&it.name, unpacked(&it.value))).collect::<BTreeMap<_, _>>(),
        "warnings": warnings(node).collect::<Vec<_>>(),
    })
}

/// The round-trip time and the loss of the worst of `links` in each.
fn quality(links: &[wire::LinkReport]) -> [String; 2] {
    let slowest = links.iter().map(|link| link.round_trip_micros).max();
    let lossiest = links.iter().map(|link| link.loss).reduce(f32::max);
    [
        slowest.map(|micros| format!("{:.1} ms", micros as f64 / 1e3)),
        lossiest.map(|loss| format!("{:.0}%", loss * 100.0)),
    ]
    .map(|cell| cell.unwrap_or("-".to_owned()))
}

fn node_table(view: &View) -> String {
    let reached = view.nodes.iter().map(|node| {
        let (names, report) = (neighbors(node), &node.report);
        let listed = if names.is_empty() { "-".to_owned() } else { listed(names) };
        let (name, id, [time, loss]) =
            (node.name().to_owned(), node.member.id().to_string(), quality(&report.links));
        vec![
            name,
            id,
            report.address.clone(),
            report.release.clone(),
            report.links.len().to_string(),
            time,
            loss,
            listed,
        ]
    });
    let unreached = view
        .unreachable
        .iter()
        .map(|member| vec![member.name.clone(), member.id().to_string(), "unreachable".to_owned()]);
    let header = ["NODE", "ID", "ADDRESS", "VERSION", "LINKS", "MAX RTT", "MAX LOSS", "NEIGHBORS"];
    output::table(&header, reached.chain(unreached))
}

fn link_table(view: &View) -> String {
    let links = view.nodes.iter().flat_map(|node| node.report.links.iter().map(move |link| (node, link)));
    let rows = links.map(|(node, link)| {
        let ([time, loss], counts) =
            (quality(std::slice::from_ref(link)), if link.neighbor { "yes" } else { "no" });
        vec![node.name().to_owned(), link.name.clone(), link.address.clone(), time, loss, counts.to_owned()]
    });
    output::table(&["NODE", "LINKED TO", "ADDRESS", "RTT", "LOSS", "NEIGHBOR"], rows)
}

fn sensor_table(view: &View) -> String {
    let sensors =
        view.nodes.iter().flat_map(|node| node.report.sensors.iter().map(move |sensor| (node, sensor)));
    let rows = sensors.map(|(node, sensor)| {
        let value = shown(&sensor.value);

        vec![node.name().to_owned(), sensor.name.clone(), origin(sensor), value]
    });
    output::table(&["NODE", "SENSOR", "FROM", "VALUE"], rows)
}

fn actuator_table(view: &View) -> String {
    let rows = view.nodes.iter().flat_map(|node| {
        let actuators = node.report.actuators.iter();
        actuators
            .map(|it| vec![node.name().to_owned(), it.name.clone(), shown(&it.wanted), shown(&it.written)])
    });
    output::table(&["NODE", "ACTUATOR", "WANTED", "WRITTEN"], rows)
}

fn shown(packed: &Option<Vec<u8>>) -> String {
    packed.as_deref().map_or("-".to_owned(), |value| unpacked(value).to_string())
}

fn problems(view: &View, fleet_warnings: Vec<String>) -> Vec<String> {
    let mut said: Vec<(&str, String)> = Vec::new();
    for node in &view.nodes {
        let sensors = node.report.sensors.iter().filter(|sensor| !sensor.problem.is_empty());
        let sensors = sensors.map(|sensor| format!("the sensor {}: {}", sensor.name, sensor.problem));
        let lagging = node.report.actuators.iter().filter(|it| it.wanted != it.written).map(|it| {
            format!("actuator {}: wanted {}, written {}", it.name, shown(&it.wanted), shown(&it.written))
        });
        let holds = node.report.actuators.iter().filter_map(|it| {
            let left = clock::span(Duration::from_millis(it.held_millis?));
            Some(format!("actuator {}: override at {} for another {left}", it.name, shown(&it.wanted)))
        });
        let hosts = node.report.unlinked.iter().map(|host| match unless_empty(&host.name) {
            Some(name) => format!("not linked to {name} at {}: {}", host.address, host.reason),
            None => format!("not linked to {}: {}", host.address, host.reason),
        });
        let drops = node.report.links.iter().filter(|link| link.dropped > 0).map(|link| {
            format!(
                "it had no room to send {} to {}",
                output::counted(link.dropped as usize, "datagram"),
                link.name
            )
        });
        let all = warnings(node)
            .map(str::to_owned)
            .chain(holds)
            .chain(lagging)
            .chain(sensors)
            .chain(hosts)
            .chain(drops);
        said.extend(all.map(|problem| (node.name(), problem)));
    }
    let fleet_warnings = fleet_warnings.into_iter().map(|warning| format!("warning: {warning}"));
    fleet_warnings.chain(output::grouped(said)).collect()
}
