//! The lines under the picture.

use std::collections::BTreeSet;
use std::io::{self, Write};

use aggd_chart::{Coloring, Dot, Mark, short_number};
use aggd_core::text::{printable, shortened};
use aggd_core::{Text, Value};
use aggd_sim::{Device, Simulation};

use super::figures::Figures;
use super::series::{RESULT, Spread};

const MOST_OUTPUTS: usize = 12;
const MOST_KEYS: usize = 4;

/// What a device shows of `output`, or else of its result.
fn mark<'a>(device: &Device<'a>, output: Option<&str>) -> Mark<'a> {
    match output.map_or(Some(device.value), |name| device.output(name)) {
        _ if !device.up => Mark::Down,
        _ if device.error.is_some() => Mark::Failed,
        None | Some(Value::Null) => Mark::Missing,
        Some(value) => Mark::Value(value),
    }
}

pub(super) fn dots<'a>(simulation: &'a Simulation, output: Option<&str>) -> Vec<Dot<'a>> {
    let dot = |device: Device<'a>| Dot {
        name: device.name,
        position: device.position.map(|[x, y, _]| [x, y]),
        mark: mark(&device, output),
    };
    simulation.devices().map(dot).collect()
}

pub(super) fn output_names(simulation: &Simulation) -> BTreeSet<&Text> {
    let mut names = BTreeSet::new();
    names.extend(simulation.devices().flat_map(|device| device.outputs).map(|output| &output.0));
    names
}

pub(super) fn write(out: &mut impl Write, simulation: &Simulation, figures: &Figures) -> io::Result<()> {
    let (devices, down) =
        (simulation.devices().len(), simulation.devices().filter(|device| !device.up).count());
    let down = if down == 0 { String::new() } else { format!(" ({down} down)") };
    let step = if simulation.step_seconds().is_some() { "round" } else { "firing" };
    let settling = match figures.settled_at {
        Some(last) => format!("settled at {step} {last}"),
        None => "not settled".to_owned(),
    };
    let heard =
        simulation.devices().filter(|device| device.up).filter_map(|it| simulation.neighbors(it.id).ok());
    let neighbors = heard.map(Iterator::count).sum::<usize>() as f64 / devices as f64;
    let advice = if devices > 1 && neighbors == 0.0 { "; is --radius too small?" } else { "" };
    let mut rows = vec![
        ("devices".to_owned(), format!("{devices}{down}, with {neighbors:.1} neighbors on average{advice}")),
        (format!("{step}s"), format!("{}, {settling}", figures.rounds)),
        (RESULT.to_owned(), range(simulation, None)),
    ];
    let mut outputs = output_names(simulation).into_iter();
    let shown = outputs.by_ref().take(MOST_OUTPUTS);
    rows.extend(shown.map(|name| (printable(&shortened(name, 24)).into(), range(simulation, Some(name)))));
    if outputs.len() > 0 {
        rows.push(("…".to_owned(), format!("{} more outputs; --json has them", outputs.len())));
    }
    rows.push(("export".to_owned(), format!("{} bytes on average", short_number(figures.mean_export_bytes))));
    if figures.events_delivered + figures.events_undelivered > 0 {
        let counts =
            format!("{} delivered, {} undelivered", figures.events_delivered, figures.events_undelivered);
        rows.push(("events".to_owned(), counts));
    }
    if figures.rejected > 0 {
        rows.push(("rejected".to_owned(), format!("{} events or neighbors' entries", figures.rejected)));
    }
    let width = rows.iter().map(|row| row.0.chars().count()).max().unwrap_or(0);
    rows.iter().try_for_each(|(label, text)| writeln!(out, "{label:<width$}  {text}"))
}

/// Such as `0 to 12.5, mean 6.1; Infinity on 3`.
fn range(simulation: &Simulation, output: Option<&str>) -> String {
    let marks = simulation.devices().filter(|device| device.up).map(|device| mark(&device, output));
    let coloring = Coloring::new(marks.clone());
    let spread: Spread = marks.filter_map(|mark| coloring.number(mark)).collect();
    let [min, mean, max] = [spread.min, spread.mean, spread.max].map(short_number);
    let which = if coloring.by_first_item { "first item " } else { "" };
    let numbers = coloring.range.map(|[low, high]| {
        if low < high {
            format!("{which}{min} to {max}, mean {mean}")
        } else {
            format!("{which}{min} on {}", spread.finite)
        }
    });
    let keys =
        coloring.keys().take(MOST_KEYS).map(|key| format!("{} on {}", shortened(&key.label, 32), key.count));
    let more = coloring.keys().skip(MOST_KEYS).count();
    let rest = (more > 0).then(|| format!("{more} other values"));
    numbers.into_iter().chain(keys).chain(rest).collect::<Vec<_>>().join("; ")
}
