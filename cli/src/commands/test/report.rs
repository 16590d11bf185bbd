//! A test's outcome, for people.

use super::outcome::Outcome;
use crate::output::counted;

pub(super) fn of(outcome: &Outcome) -> String {
    let Outcome { file, seeds, failed_seeds, .. } = outcome;
    if outcome.error.is_some() {
        return format!("FAIL  {file}: it cannot run");
    }
    let mut facts = vec![counted(outcome.expectations, "expectation")];
    facts.extend((*seeds > 1).then(|| {
        if outcome.ok { format!("{seeds} seeds") } else { format!("{failed_seeds} of {seeds} seeds fail") }
    }));
    let healed = outcome.faults.iter().flatten().map(|(fault, rounds)| format!("{fault} {rounds}"));
    let healed = Some(Vec::from_iter(healed).join(", ")).filter(|all| !all.is_empty());
    facts.extend(healed.map(|all| format!("rounds to heal: {all}")));
    let mut lines =
        vec![format!("{}  {file}: {}", if outcome.ok { "ok  " } else { "FAIL" }, facts.join("; "))];
    for failure in &outcome.failures {
        let seed = if *seeds > 1 { format!("\n  with --seed {}", failure.seed) } else { String::new() };
        lines.push(format!("{}{seed}\n", failure.message));
    }
    lines.join("\n")
}
