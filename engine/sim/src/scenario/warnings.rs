//! The settings of a scenario that may not do what was meant.

use aggd_core::text::{printable, shortened};
use aggd_core::{Bundle, Diagnostic, Span, did_you_mean};

use super::{Length, Model, Placed, Scenario, setting_or};

fn place<T>(setting: &Option<Placed<T>>) -> Option<Span> {
    setting.as_ref()?.place
}

const MOST_SENSORS: usize = 5;
/// These act without being named in a program.
const BUILT_IN_SENSORS: [&str; 2] = ["device", "position"];

impl Scenario {
    /// The [warnings](Scenario::warnings), and one for a sensor that the program in `bundle` never names.
    pub fn warnings_for(&self, bundle: &Bundle) -> Vec<String> {
        let is_named = |name: &str| {
            BUILT_IN_SENSORS.contains(&name) || bundle.files.values().any(|source| source.contains(name))
        };
        let words = || bundle.files.values().flat_map(|source| source.split('"').skip(1).step_by(2));
        let unread = self.sensor_names().into_iter().filter(|name| !is_named(name)).take(MOST_SENSORS);
        let unread = unread.map(|name| {
            let hint =
                did_you_mean(name, words()).map(|question| format!("; {question}")).unwrap_or_default();
            printable(&format!("warning: the program never names the sensor `{}`{hint}", shortened(name, 64)))
                .into()
        });
        self.warnings().into_iter().chain(unread).collect()
    }

    /// A paragraph for each setting that may not do what was meant, with its place.
    pub fn warnings(&self) -> Vec<String> {
        let all = self.warnings.iter().cloned().chain(self.idle_keys()).chain(self.late_change());
        all.map(|each| each.render(&self.sources, false)).collect()
    }

    fn late_change(&self) -> Option<Diagnostic> {
        if let Some(Length::Order(_)) = self.length {
            return None;
        }
        let rounds = self.steps();
        let changes = self.changes.iter().map(|change| (change.at, Some(change.at_place)));
        let links = self.links.iter().map(|link| (link.rounds.start, link.at_place));
        let late = changes.chain(links).find_map(|(at, place)| place.filter(|_| at > rounds))?;
        Some(Diagnostic::warning(late, format!("this never happens: the last round is {rounds}")))
    }

    fn idle_keys(&self) -> Vec<Diagnostic> {
        let (timing, mobility) = (&self.timing, &self.mobility);
        let model = setting_or(&mobility.model, Model::Velocity);
        let link_loss = self.links.iter().find_map(|link| place(&link.loss));
        let losses = [place(&timing.loss), place(&timing.loss_by_distance), link_loss];
        let of_losses = [&timing.burst, &timing.retry].map(place);
        let radio = [
            &[place(&timing.jitter), place(&timing.drift)][..],
            &losses,
            &of_losses,
            &[
                place(&timing.expiry),
                place(&timing.delay),
                self.nodes.iter().find_map(|node| place(&node.period)),
            ],
        ];
        let groups: [(bool, &[Option<Span>], &str); 7] = [
            (
                self.is_asynchronous(),
                &radio.concat(),
                if timing.asynchronous { "under `order`" } else { "without `schedule = \"async\"`" },
            ),
            (!self.is_asynchronous() || losses.iter().any(Option::is_some), &of_losses, "without any loss"),
            (
                matches!(model, Model::Waypoint | Model::Streets | Model::Levy),
                &[place(&mobility.speed), place(&mobility.pause)],
                "without `model = \"waypoint\"` or `\"streets\"` or `\"levy\"`",
            ),
            (model == Model::Streets, &[place(&mobility.block)], "without `model = \"streets\"`"),
            (model == Model::Velocity, &[place(&mobility.output)], "without `model = \"velocity\"`"),
            (model == Model::Brownian, &[place(&mobility.diffusion)], "without `model = \"brownian\"`"),
            (
                model == Model::Levy,
                &[place(&mobility.flight), place(&mobility.alpha)],
                "without `model = \"levy\"`",
            ),
        ];
        let idle = groups.into_iter().filter(|(used, ..)| !used);
        let warn = |span: &Span, why| Diagnostic::warning(*span, format!("this has no effect {why}"));
        idle.flat_map(|(_, places, why)| places.iter().flatten().map(move |span| warn(span, why))).collect()
    }
}
