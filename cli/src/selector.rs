//! The flags that pick nodes by their labels.

use aggd_proto::{Selector, wire};

use crate::options;

/// For a command that reads.
#[derive(clap::Args)]
pub(crate) struct Where {
    /// Only nodes with this name, or with this value of a constant sensor. All that are given must hold
    #[arg(long = "where", id = "where", value_name = "NAME=VALUE", value_parser = condition)]
    conditions: Vec<wire::Label>,
}

impl Where {
    pub(crate) fn selector(&self) -> Selector {
        Selector::new(self.conditions.clone())
    }
}

/// For a command that makes a rule.
#[derive(clap::Args)]
pub(crate) struct Target {
    /// Every node, also those that are off or join later
    #[arg(long, conflicts_with = "where")]
    all: bool,
    #[command(flatten)]
    filter: Where,
}

impl Target {
    /// None if neither flag is given.
    pub(crate) fn selector(&self) -> Option<Selector> {
        (self.all || !self.filter.conditions.is_empty()).then(|| self.filter.selector())
    }
}

fn condition(text: &str) -> Result<wire::Label, String> {
    let (name, given) = text.split_once('=').ok_or("expected NAME=VALUE, such as floor=2")?;
    let name = options::name(name.trim()).map_err(|why| format!("the label's name: {why}"))?;
    let is_name = name == aggd_proto::NAME_LABEL;
    Ok(wire::Label::new(&name, &if is_name { given.into() } else { options::value(given) }))
}
