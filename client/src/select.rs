//! Narrows a view to the nodes that a selector picks.

use std::collections::BTreeSet;

use aggd_core::did_you_mean;
use aggd_proto::{NAME_LABEL, Selector, wire};

use crate::client::Client;
use crate::error::{Error, Warning};
use crate::view::View;
use crate::warnings::listed;

impl Client {
    /// Asks for the reports of the nodes that `selector` picks.
    pub async fn survey_where(&mut self, survey: wire::Survey, selector: &Selector) -> Result<View, Error> {
        let details = survey.details || !selector.conditions().is_empty();
        let view = self.survey(wire::Survey { details, ..survey }).await?;
        Ok(self.narrow(view, selector))
    }

    /// Of a node that did not answer only the name is known, so it stays unless that rules it out.
    pub fn narrow(&self, mut view: View, selector: &Selector) -> View {
        if !selector.conditions().is_empty() && !view.nodes.iter().any(|node| selector.picks(&node.labels()))
        {
            self.operator
                .warn(Warning::NoMatch { selector: selector.to_string(), hint: hint(&view, selector) });
        }
        view.nodes.retain(|node| selector.picks(&node.labels()));
        let names = || selector.conditions().iter().filter(|condition| condition.name == NAME_LABEL);
        view.unreachable.retain(|member| names().all(|condition| condition.value == member.name));
        view
    }
}

fn hint(view: &View, selector: &Selector) -> String {
    let labels = Vec::from_iter(view.nodes.iter().flat_map(|node| node.labels()));
    let Some(wire::Label { name, .. }) = selector.conditions().iter().find(|it| !labels.contains(it)) else {
        return "each condition holds somewhere, but never all together".to_owned();
    };
    let values = BTreeSet::from_iter(labels.iter().filter(|it| it.name == *name).map(|it| it.value.as_str()));
    if !values.is_empty() {
        return format!("the values of {name} are {}", listed(values));
    }
    let otherwise = || format!("no node has {name} as a constant in its node.toml or from `aggctl set NODE`");
    did_you_mean(name, labels.iter().map(|label| label.name.as_str())).unwrap_or_else(otherwise)
}
