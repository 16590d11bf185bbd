//! Finds what goes wrong in practice, on this machine and in the fleet.

mod devices;
mod finding;
mod machine;
mod network;
mod probe;

use std::collections::BTreeMap;

use aggd_proto::wire;
use serde::Serialize;

pub use self::finding::Finding;
use crate::client::Client;
use crate::error::Error;
use crate::options::Options;

/// It serializes to what `aggctl doctor --json` prints.
#[derive(Serialize)]
pub struct Diagnosis {
    /// The address that led into the fleet, if one did.
    pub through: Option<String>,
    /// How many nodes answered.
    pub nodes: usize,
    /// The network's first.
    pub findings: Vec<Finding>,
}

/// Checks this machine, then the fleet.
pub async fn doctor(options: &Options) -> Result<Diagnosis, Error> {
    let mut client = match Client::connect(options).await {
        Ok(client) => client,
        Err(error) => {
            return Ok(Diagnosis { through: None, nodes: 0, findings: machine::check(error).await? });
        }
    };
    let view = client.survey(wire::Survey { details: true, values: true, ..Default::default() }).await?;
    let mut findings: Vec<Finding> = Vec::new();
    let mut places = BTreeMap::new();
    for finding in network::check(&view).await.into_iter().chain(devices::check(&view)) {
        let place = *places.entry((finding.code, finding.problem.clone())).or_insert(findings.len());
        match findings.get_mut(place) {
            Some(same) => same.nodes.extend(finding.nodes),
            None => findings.push(finding),
        }
    }
    findings.iter_mut().for_each(|finding| finding.nodes.dedup());
    Ok(Diagnosis { through: Some(client.entry_address().to_owned()), nodes: view.nodes.len(), findings })
}
