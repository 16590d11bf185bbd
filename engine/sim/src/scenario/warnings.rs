//! The settings of a scenario that may not do what was meant.

use aggd_core::{Diagnostic, Span};

use super::{Length, Model, Placed, Scenario, setting_or};

fn place<T>(setting: &Option<Placed<T>>) -> Option<Span> {
    setting.as_ref()?.place
}

impl Scenario {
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
