//! The flags, and the scenario that they come to.

use std::path::{Path, PathBuf};

use aggd_core::{DeviceId, Value};
use aggd_sim::{Placement, Scenario, limits};

use crate::source::read_text;

const MOST_THREADS: i64 = 1024;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    pub(super) source: crate::source::Args,
    /// A TOML file of devices, links and changes; flags override it
    #[arg(long, value_name = "S.toml")]
    scenario: Option<PathBuf>,
    /// A grid at unit spacing; id = row × W + column
    #[arg(long, value_name = "WxH", value_parser = grid, group = "placement")]
    grid: Option<Placement>,
    /// N devices in a row, at unit spacing
    #[arg(long, value_name = "N", value_parser = count, group = "placement")]
    line: Option<usize>,
    /// N devices at random, one to each unit of area
    #[arg(long, value_name = "N", value_parser = count, group = "placement")]
    random: Option<usize>,
    /// A device for each row of a table with the columns x and y
    #[arg(long, value_name = "F.csv", group = "placement")]
    positions: Option<PathBuf>,
    /// Link the devices that are at most this far apart [default: 1.5; 2 with --random]
    #[arg(long, value_name = "R", value_parser = radius, allow_negative_numbers = true)]
    radius: Option<f64>,
    /// How many periods to run [default: 100]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=i64::from(limits::ROUNDS)))]
    rounds: Option<u32>,
    /// The same seed gives the same results [default: 0]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Set a sensor of one device, or of `all`; the value is JSON, else text
    #[arg(long, value_name = "ID:SENSOR=VALUE", value_parser = sensor)]
    set: Vec<Sensor>,
    /// Set any key of the scenario, such as schedule=async or loss=0.1
    #[arg(long, value_name = "KEY=VALUE", value_parser = setting)]
    with: Vec<Setting>,
    /// How many threads to use; the results are the same [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MOST_THREADS))]
    pub(super) threads: Option<u16>,
    /// Print a line of JSON for each round of each device
    #[arg(long)]
    pub(super) trace: bool,
}

#[derive(Clone)]
struct Sensor {
    /// None is every device.
    id: Option<DeviceId>,
    name: String,
    value: Value,
}

/// One key of the scenario, with a value as typed.
#[derive(Clone)]
pub(super) struct Setting {
    pub(super) key: String,
    pub(super) value: String,
}

impl Setting {
    /// A value that is not TOML is text, which spares quotes in a shell.
    pub(super) fn apply(&self, scenario: Scenario, flag: &str) -> anyhow::Result<Scenario> {
        let value = match self.value.parse::<toml::Value>() {
            Ok(_) => self.value.clone(),
            Err(_) => toml::Value::from(self.value.as_str()).to_string(),
        };
        let scenario = scenario.with_toml(flag, &format!("{} = {value}", self.key))?;
        with_positions(scenario, Path::new(""))
    }
}

impl Args {
    pub(super) fn scenario(&self) -> anyhow::Result<Scenario> {
        let mut scenario = match &self.scenario {
            Some(path) => {
                Scenario::from_toml(&path.to_string_lossy(), &read_text(path, limits::FILE_BYTES)?)?
            }
            None => Scenario::default(),
        };
        if let Some(placement) =
            self.grid.or(self.line.map(Placement::Line)).or(self.random.map(Placement::Random))
        {
            scenario = scenario.placement(placement);
        }
        if let Some(path) = &self.positions {
            scenario = with_table(scenario, path)?;
        }
        scenario = with_positions(
            scenario,
            self.scenario.as_deref().and_then(Path::parent).unwrap_or(Path::new("")),
        )?;
        scenario =
            self.with.iter().try_fold(scenario, |scenario, setting| setting.apply(scenario, "--with"))?;
        scenario = self.radius.into_iter().fold(scenario, Scenario::radius);
        scenario = self.rounds.into_iter().fold(scenario, Scenario::rounds);
        scenario = self.seed.into_iter().fold(scenario, Scenario::seed);
        Ok(self.set.iter().fold(scenario, |scenario, Sensor { id, name, value }| match *id {
            Some(id) => scenario.sensor(id, name, value.clone()),
            None => scenario.sensor_everywhere(name, value.clone()),
        }))
    }
}

/// Reads the table that the key `positions` names, starting from `directory`.
fn with_positions(scenario: Scenario, directory: &Path) -> anyhow::Result<Scenario> {
    match scenario.positions_file().map(|file| directory.join(file)) {
        Some(path) => with_table(scenario, &path),
        None => Ok(scenario),
    }
}

fn with_table(scenario: Scenario, path: &Path) -> anyhow::Result<Scenario> {
    Ok(scenario.with_csv(&path.to_string_lossy(), &read_text(path, limits::FILE_BYTES)?)?)
}

fn count(text: &str) -> Result<usize, String> {
    within_limit(text.parse().ok())
}

fn within_limit(devices: Option<usize>) -> Result<usize, String> {
    let wanted = || format!("give a number of devices from 1 to the limit of {}", limits::DEVICES);
    devices.filter(|devices| (1..=limits::DEVICES).contains(devices)).ok_or_else(wanted)
}

fn grid(text: &str) -> Result<Placement, String> {
    let (columns, rows) = text.split_once(['x', 'X', '×']).ok_or("give columns and rows, such as 20x10")?;
    let (columns, rows) = (count(columns.trim())?, count(rows.trim())?);
    within_limit(columns.checked_mul(rows)).map(|_| Placement::Grid(columns, rows))
}

fn radius(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|radius| *radius >= 0.0)
        .ok_or("the radius must be a number that is not negative")
}

fn sensor(text: &str) -> Result<Sensor, &'static str> {
    const FORM: &str = "give a device's id or `all`, a sensor and a value, such as 0:source=true";
    let (id, rest) = text.split_once(':').ok_or(FORM)?;
    let (name, value) = rest.split_once('=').filter(|(name, _)| !name.is_empty()).ok_or(FORM)?;
    let id = if id == "all" { None } else { Some(id.parse().map_err(|_| FORM)?) };
    let value = serde_json::from_str(value).unwrap_or_else(|_| Value::text(value));
    Ok(Sensor { id, name: name.to_owned(), value })
}

fn setting(text: &str) -> Result<Setting, &'static str> {
    let (key, value) = text.split_once('=').ok_or("give a key and a value, such as loss=0.1")?;
    Ok(Setting { key: key.trim().to_owned(), value: value.trim().to_owned() })
}
