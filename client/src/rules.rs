//! Standing rules for sensors and settings.

use std::time::Duration;

use aggd_core::Value;
use aggd_proto::wire::{self, record::Kind, rule::Scope};
use aggd_proto::{RULE_BYTES, RULE_CONDITIONS, RULE_SUBJECTS, Record, Rule, Selector, pack_value};

use crate::client::Client;
use crate::error::{Error, Warning};
use crate::records::{stamp, unix_time, with_prefix};
use crate::rollout::{self, Progress, Rollout};
use crate::view::{NodeReport, View};

/// What making rules did.
pub struct Ruled {
    /// Of the rule that has come least far. Every node keeps it, whether or not it is picked.
    pub rollout: Rollout,
    /// The names of the nodes that the selector picks now.
    pub matched: Vec<String>,
}

/// A rule, and where it counts among the nodes that answered.
pub struct Standing {
    /// The rule.
    pub rule: Rule,
    /// The names of the nodes that have its value.
    pub applies_to: Vec<String>,
    /// Those that it picks, where a later rule or a `set` on that node beats it.
    pub beaten_on: Vec<String>,
}

impl Client {
    /// Gives sensors or settings `values` on the nodes that `selector` picks, now and later. Null removes a rule.
    pub async fn rule(
        &mut self,
        scope: Scope,
        selector: &Selector,
        values: &[(&str, Value)],
        wait: Duration,
        mut progress: impl FnMut(Progress),
    ) -> Result<Ruled, Error> {
        self.operator.may_change()?;
        let rules = checked(scope, selector, values)?;
        let view = self.survey(wire::Survey { details: true, ..Default::default() }).await?;
        let known = self.list(&view, with_prefix(RULE_SUBJECTS), "rules").await?;
        let version =
            next_version(known.iter().map(|it| it.id.version).chain(self.operator.ledger.rule_version));
        let too_large = |rule: &&wire::Rule| {
            let record = wire::Record::new(rule.subject(), version, Kind::Rule((*rule).clone()));
            rule.conditions.len() > RULE_CONDITIONS
                || self.operator.signer.sign_record(record).len() > RULE_BYTES
        };
        if let Some(rule) = rules.iter().find(too_large) {
            return Err(Error::RuleTooLarge { name: rule.name.clone() });
        }
        let matched: Vec<String> =
            self.narrow(view, selector).nodes.into_iter().map(|node| node.member.name).collect();
        let mut ids = Vec::new();
        for (rule, (_, value)) in rules.into_iter().zip(values) {
            let stands = |record: &Record| record.id.subject == rule.subject() && record.rule().is_some();
            if *value == Value::Null && !known.iter().any(stands) {
                self.operator
                    .warn(Warning::NoSuchRule { selector: selector.to_string(), name: rule.name.clone() });
            }
            ids.push(self.publish(wire::Record::new(rule.subject(), version, Kind::Rule(rule))).await?);
        }
        self.operator.record(|ledger| ledger.rule_version = Some(version));
        let rollout = rollout::follow_all(self, &ids, wait, &mut progress).await?;
        Ok(Ruled { rollout: rollout.refused_by_old(&matched), matched })
    }

    /// The rules that stand, oldest first, and the view that they are counted in.
    pub async fn rules(&mut self) -> Result<(Vec<Standing>, View), Error> {
        let view = self.survey(wire::Survey { details: true, ..Default::default() }).await?;
        let records = self.list(&view, with_prefix(RULE_SUBJECTS), "rules").await?;
        let mut rules = Vec::from_iter(records.iter().filter_map(Record::rule));
        rules.sort_by(|a, b| (a.id.version, &a.name).cmp(&(b.id.version, &b.name)));
        let mut standing = Vec::from_iter(rules.iter().map(|rule| Standing {
            rule: rule.clone(),
            applies_to: Vec::new(),
            beaten_on: Vec::new(),
        }));
        for node in view.nodes.iter().filter(|node| !node.is_old()) {
            let labels = node.labels();
            let winners = [Scope::Sensor, Scope::Setting].map(|scope| Rule::winners(&rules, scope, &labels));
            for each in standing.iter_mut().filter(|each| each.rule.selector.picks(&labels)) {
                let wins = winners.iter().any(|it| it.get(each.rule.name.as_str()) == Some(&&each.rule));
                let list = if wins && !is_set(node, &each.rule) {
                    &mut each.applies_to
                } else {
                    &mut each.beaten_on
                };
                list.push(node.name().to_owned());
            }
        }
        Ok((standing, view))
    }
}

fn is_set(node: &NodeReport, rule: &Rule) -> bool {
    rule.scope == Scope::Sensor && node.report.sensors.iter().any(|it| it.name == rule.name && it.overridden)
}

fn checked(scope: Scope, selector: &Selector, values: &[(&str, Value)]) -> Result<Vec<wire::Rule>, Error> {
    match scope {
        Scope::Setting => aggd_node::check_settings(values.iter().map(|(key, value)| (*key, value)))?,
        Scope::Sensor => values.iter().try_for_each(|(name, value)| {
            aggd_node::check_sensor(name, value)
                .map_err(|why| Error::Sensor { name: (*name).to_owned(), why })
        })?,
    }
    let rule = |(name, value): &(&str, Value)| match value.is_within_limits() {
        false => Err(Error::RuleTooLarge { name: (*name).to_owned() }),
        true => Ok(wire::Rule {
            conditions: selector.conditions().to_vec(),
            scope: scope.into(),
            name: (*name).to_owned(),
            value: pack_value(value),
            stamp: Some(stamp(wire::Act::Deploy)),
        }),
    };
    values.iter().map(rule).collect()
}

/// Above all that are `known`. The clock orders the rules of operators who are cut off from each other. The odd
/// numbers are left for adopting a rule without changing its rank.
fn next_version(known: impl Iterator<Item = u64>) -> u64 {
    let by_clock = 2 * unix_time().as_millis() as u64;
    known.map(|version| (version | 1).saturating_add(1)).fold(by_clock, u64::max)
}
