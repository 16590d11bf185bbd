//! The flags, and the scenario that they come to.

use std::num::NonZeroU32;
use std::path::{Path, PathBuf};

use aggd_client::Source;
use aggd_core::{DeviceId, Value};
use aggd_sim::{Placement, Scenario, limits};

use super::error::Error;
use super::files::Files;
use super::tree::Moment;
use crate::options::Usage;
use crate::walk;

const MOST_THREADS: i64 = 1024;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("batch").multiple(true))]
pub(crate) struct Args {
    /// The program: .fc, .pt (Protelis), .proto (MIT Proto) or .c3l; or a scenario that names one
    #[arg(required_unless_present = "scenario")]
    file: Option<PathBuf>,
    /// Known once the scenario is loaded.
    #[arg(skip)]
    pub(super) program: PathBuf,
    /// Another directory to look for imports in, after the program's own
    #[arg(long, value_name = "DIR")]
    include: Vec<PathBuf>,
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
    /// Set a sensor of one device, by its id or name, or of `all`; the value is JSON, else text
    #[arg(long, value_name = "ID:SENSOR=VALUE", value_parser = sensor)]
    set: Vec<Sensor>,
    /// Set any key of the scenario, such as schedule=async or loss=0.1
    #[arg(long, value_name = "KEY=VALUE", value_parser = setting)]
    with: Vec<Setting>,
    /// How many threads to use; the results are the same [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MOST_THREADS))]
    pub(super) threads: Option<u16>,
    /// Print a line of JSON for each round of each device
    #[arg(long, conflicts_with_all = ["json", "batch"])]
    pub(super) trace: bool,
    /// Draw this named output in place of the program's result
    #[arg(long, value_name = "NAME", conflicts_with = "batch")]
    pub(super) output: Option<String>,
    /// Write each device's values in each round; for a batch, their range and mean
    #[arg(long, value_name = "F", value_parser = csv)]
    pub(super) csv: Option<PathBuf>,
    /// Draw the network after the last round, colored by value
    #[arg(long, value_name = "F.svg", value_parser = svg, conflicts_with = "batch")]
    pub(super) plot: Option<PathBuf>,
    /// Draw the result and each output over time
    #[arg(long, value_name = "F.svg", value_parser = svg)]
    pub(super) chart: Option<PathBuf>,
    /// Write the run as a page with a time slider
    #[arg(long, value_name = "F.html", value_parser = html, conflicts_with = "batch")]
    pub(super) animate: Option<PathBuf>,
    /// Print a device's value tree after a round, by default the last, beside its neighbors'
    #[arg(long, value_name = "ID[@ROUND]", value_parser = Moment::parse)]
    #[arg(conflicts_with_all = ["batch", "trace", "output", "csv", "plot", "chart", "animate"])]
    pub(super) tree: Option<Moment>,
    /// With --tree, also show the places inside the standard library
    #[arg(long, requires = "tree")]
    pub(super) library: bool,
    /// Record only each Nth round for --csv, --chart and --animate
    #[arg(long, value_name = "N", default_value = "1", value_parser = at_least_one)]
    pub(super) every: NonZeroU32,
    /// Run a batch of N seeds, counting up from --seed
    #[arg(long, value_name = "N", value_parser = at_least_one, group = "batch")]
    pub(super) seeds: Option<NonZeroU32>,
    /// Run a batch over these values of a scenario's key, such as loss=0,0.1,0.3 or loss=0..0.5:0.1
    #[arg(long, value_name = "KEY=A,B,…", value_parser = sweep, group = "batch")]
    pub(super) sweep: Vec<Sweep>,
}

/// The values that one key takes in a batch.
#[derive(Clone)]
pub(super) struct Sweep(pub(super) Vec<Setting>);

#[derive(Clone)]
struct Sensor {
    /// An id, a name or `all`.
    device: String,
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
    pub(super) fn parsed(&self) -> toml::Value {
        self.value.parse().unwrap_or_else(|_| self.value.as_str().into())
    }

    pub(super) fn apply(&self, scenario: Scenario, flag: &str, files: &Files) -> anyhow::Result<Scenario> {
        let scenario = scenario.with_toml(flag, &format!("{} = {}", self.key, self.parsed()))?;
        files.with_tables(scenario, Path::new(""))
    }
}

impl Args {
    pub(super) fn is_batch(&self) -> bool {
        self.seeds.is_some() || !self.sweep.is_empty()
    }

    /// The program's file name.
    pub(super) fn title(&self) -> String {
        self.program.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    pub(super) fn source(&self) -> Source {
        crate::source::with_includes(&self.program, &self.include)
    }

    /// Gives the scenario, and finds the program.
    pub(super) fn load(&mut self, files: &Files) -> anyhow::Result<Scenario> {
        if let Some(file) = self.file.take_if(|file| walk::has_extension(file, "toml"))
            && self.scenario.replace(file.clone()).is_some()
        {
            return Err(Usage(Error::TwoScenarios(file).to_string()).into());
        }
        let scenario = self.scenario(files)?;
        self.program = match &self.file {
            Some(file) => file.clone(),
            None => program_of(&scenario, self.scenario.as_deref().unwrap_or(Path::new("")))?,
        };
        files.claim(&self.program);
        Ok(scenario)
    }

    fn scenario(&self, files: &Files) -> anyhow::Result<Scenario> {
        let mut swept = self.sweep.iter().flat_map(|sweep| sweep.0.first()?.key.strip_prefix("sensors."));
        if let Some(name) =
            swept.find(|name| self.set.iter().any(|set| set.device == "all" && set.name == *name))
        {
            return Err(Error::SetOverSweep { sensor: name.to_owned() }.into());
        }
        let mut scenario = match &self.scenario {
            Some(path) => files.scenario(path)?,
            None => Scenario::default(),
        };
        let placement = self.grid.or(self.line.map(Placement::Line)).or(self.random.map(Placement::Random));
        scenario = placement.into_iter().fold(scenario, Scenario::placement);
        if let Some(path) = &self.positions {
            scenario = scenario.with_csv(&path.to_string_lossy(), &files.read_table(path)?)?;
        }
        let directory = self.scenario.as_deref().and_then(Path::parent).unwrap_or(Path::new(""));
        scenario = files.with_tables(scenario, directory)?;
        for setting in &self.with {
            scenario = setting.apply(scenario, "--with", files)?;
        }
        scenario = self.radius.into_iter().fold(scenario, Scenario::radius);
        scenario = self.rounds.into_iter().fold(scenario, Scenario::rounds);
        scenario = self.seed.into_iter().fold(scenario, Scenario::seed);
        self.set.iter().try_fold(scenario, |scenario, Sensor { device, name, value }| match device.as_str() {
            "all" => Ok(scenario.sensor_everywhere(name, value.clone())),
            _ => device_id(&scenario, device).map(|id| scenario.sensor(id, name, value.clone())),
        })
    }
}

/// Reads a device's id, or its name.
pub(super) fn device_id(scenario: &Scenario, device: &str) -> anyhow::Result<DeviceId> {
    let id = device.parse().ok().or_else(|| scenario.id_of(device));
    Ok(id.ok_or_else(|| Usage(Error::NoSuchName(device.to_owned()).to_string()))?)
}

/// The program that the scenario in `file` names.
pub(crate) fn program_of(scenario: &Scenario, file: &Path) -> anyhow::Result<PathBuf> {
    let program = scenario.program_file().ok_or_else(|| Error::NoProgram(file.to_owned()))?;
    Ok(file.parent().unwrap_or(file).join(program))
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
    const FORM: &str = "give a device's id or name or `all`, a sensor and a value, such as 0:source=true";
    let (id, rest) = text.split_once(':').ok_or(FORM)?;
    let (name, value) = rest.split_once('=').filter(|(name, _)| !name.trim().is_empty()).ok_or(FORM)?;
    let [id, name, value] = [id, name, value].map(str::trim);
    Ok(Sensor { device: id.to_owned(), name: name.to_owned(), value: crate::options::value(value) })
}

fn setting(text: &str) -> Result<Setting, &'static str> {
    let (key, value) = text.split_once('=').ok_or("give a key and a value, such as loss=0.1")?;
    Ok(Setting { key: key.trim().to_owned(), value: value.trim().to_owned() })
}

fn sweep(text: &str) -> Result<Sweep, String> {
    const FORM: &str = "give a key and its values, such as loss=0,0.1,0.3";
    let Setting { key, value } = setting(text).ok().filter(|all| !all.value.is_empty()).ok_or(FORM)?;
    if key == "seed" {
        return Err("use --seeds to run several seeds".into());
    }
    if key == "program" {
        return Err("a batch runs one program".into());
    }
    Ok(Sweep(
        super::sweep::values(&value)?.into_iter().map(|value| Setting { key: key.clone(), value }).collect(),
    ))
}

fn at_least_one(text: &str) -> Result<NonZeroU32, &'static str> {
    text.parse().or(Err("give a whole number that is at least 1"))
}

fn csv(text: &str) -> Result<PathBuf, &'static str> {
    (text != "-").then(|| text.into()).ok_or("name a file; --trace prints each round instead")
}

fn svg(text: &str) -> Result<PathBuf, &'static str> {
    let is_svg = Path::new(text).extension().is_none_or(|extension| extension.eq_ignore_ascii_case("svg"));
    is_svg.then(|| text.into()).ok_or("pictures are written as SVG; end the name in .svg")
}

fn html(text: &str) -> Result<PathBuf, &'static str> {
    let path = PathBuf::from(text);
    let is_html =
        path.extension().is_none() || ["html", "htm"].iter().any(|it| walk::has_extension(&path, it));
    is_html.then_some(path).ok_or("an animation is written as HTML; end the name in .html")
}
