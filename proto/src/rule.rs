//! Standing rules: a value for a sensor or a setting, on the nodes that a selector picks.

use std::collections::BTreeMap;
use std::fmt;

use aggd_core::{Value, text};
use prost::Message;

use crate::wire::{self, record::Kind, rule::Scope};
use crate::{Record, digest, unpack_value};

/// Of the subjects of rules.
pub const RULE_SUBJECTS: &str = "rule/";
/// Bytes in one signed rule.
pub const RULE_BYTES: usize = 16 * 1024;
/// Conditions of one selector.
pub const RULE_CONDITIONS: usize = 16;
/// The label that holds a node's name.
pub const NAME_LABEL: &str = "name";

impl wire::Label {
    /// The label `floor=2` is met by the number 2 and by the text "2" alike.
    pub fn new(name: &str, value: &Value) -> wire::Label {
        let value = if let Value::Text(text) = value { text.to_string() } else { value.to_string() };
        wire::Label { name: name.to_owned(), value }
    }
}

/// Picks the nodes that have all of its labels. Without any, it picks every node.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Selector(Vec<wire::Label>);

impl Selector {
    /// The order of the conditions does not count.
    pub fn new(mut conditions: Vec<wire::Label>) -> Selector {
        conditions.sort_by(|a, b| (&a.name, &a.value).cmp(&(&b.name, &b.value)));
        conditions.dedup();
        Selector(conditions)
    }

    /// In ascending order.
    pub fn conditions(&self) -> &[wire::Label] {
        &self.0
    }

    /// Whether it picks a node with these `labels`.
    pub fn picks(&self, labels: &[wire::Label]) -> bool {
        self.0.iter().all(|condition| labels.contains(condition))
    }
}

/// As its flags are typed. Safe on a terminal.
impl fmt::Display for Selector {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let flags = Vec::from_iter(self.0.iter().map(|it| format!("--where {}={}", it.name, it.value)));
        out.write_str(&if flags.is_empty() {
            "--all".into()
        } else {
            text::printable(&flags.join(" ")).into_owned()
        })
    }
}

/// A rule that has not been removed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rule {
    /// Of its record. Of two rules for one name, the one with the later record wins.
    pub id: wire::RecordId,
    /// The nodes that it is for.
    pub selector: Selector,
    /// What its name names.
    pub scope: Scope,
    /// Of the sensor or the setting.
    pub name: String,
    /// What it gives that.
    pub value: Value,
    /// When it was made, and by whom.
    pub stamp: wire::Stamp,
    /// The label of the grant under which it was signed; none for the first key.
    pub grant: Option<String>,
}

impl Rule {
    /// For each name of `scope`, the rule that counts on a node with these `labels`.
    pub fn winners<'a>(
        rules: impl IntoIterator<Item = &'a Rule>,
        scope: Scope,
        labels: &[wire::Label],
    ) -> BTreeMap<&'a str, &'a Rule> {
        let mut winners = BTreeMap::new();
        for rule in rules.into_iter().filter(|rule| rule.scope == scope && rule.selector.picks(labels)) {
            let winner = winners.entry(rule.name.as_str()).or_insert(rule);
            if rule.id.supersedes(&winner.id) {
                *winner = rule;
            }
        }
        winners
    }
}

impl Record {
    /// The rule, if this is one that stands.
    pub fn rule(&self) -> Option<Rule> {
        let Some(Kind::Rule(rule)) = &self.kind else { return None };
        Some(Rule {
            value: unpack_value(&rule.value).ok().filter(|value| *value != Value::Null)?,
            scope: Scope::try_from(rule.scope).ok()?,
            id: self.id.clone(),
            selector: Selector::new(rule.conditions.clone()),
            name: rule.name.clone(),
            stamp: rule.stamp.clone().unwrap_or_default(),
            grant: self.permit.as_ref().map(|permit| permit.label.clone()),
        })
    }
}

impl wire::Rule {
    /// A rule replaces the one with the same selector, scope and name.
    pub fn subject(&self) -> String {
        let bare = wire::Rule { value: Vec::new(), stamp: None, ..self.clone() };
        format!("{RULE_SUBJECTS}{}", data_encoding::HEXLOWER.encode(&digest(&bare.encode_to_vec())[..16]))
    }
}
