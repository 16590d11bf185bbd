//! What is probably a slip in a scenario, given the program.

use aggd_core::text::{printable, shortened};
use aggd_core::{Bundle, did_you_mean};
use aggd_sim::Scenario;

const MOST_SENSORS: usize = 5;
/// These act without being named in a program.
const BUILT_IN_SENSORS: [&str; 2] = ["device", "position"];

pub(crate) fn of(scenario: &Scenario, bundle: &Bundle) -> Vec<String> {
    let is_named = |name: &str| {
        BUILT_IN_SENSORS.contains(&name) || bundle.files.values().any(|source| source.contains(name))
    };
    let words = || bundle.files.values().flat_map(|source| source.split('"').skip(1).step_by(2));
    let unread = scenario.sensor_names().into_iter().filter(|name| !is_named(name)).take(MOST_SENSORS);
    let unread = unread.map(|name| {
        let hint = did_you_mean(name, words()).map(|question| format!("; {question}")).unwrap_or_default();
        printable(&format!("warning: the program never names the sensor `{}`{hint}", shortened(name, 64)))
            .into()
    });
    scenario.warnings().into_iter().chain(unread).collect()
}
