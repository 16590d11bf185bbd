//! Why this machine does not get into the fleet.

use aggd_net::transport::DialError;

use super::finding::Finding;
use super::probe::{self, Sight};
use crate::error::{ConnectError, Error};

/// Gives back an `error` that is no fault of the set-up.
pub(super) async fn check(error: Error) -> Result<Vec<Finding>, Error> {
    let (tried, mdns) = match error {
        Error::NoNodeAnswered { tried, mdns } => (tried, mdns),
        Error::NoKey { .. } | Error::DamagedKey { .. } | Error::NoHome | Error::Read(_) => {
            return Ok(vec![Finding::from_message("no-key", &error.to_string(), "let this user read it")]);
        }
        other => return Err(other),
    };
    let is_silent =
        |why: &ConnectError| matches!(why, ConnectError::Dial(DialError::NoAnswer) | ConnectError::Silent);
    let sights = probe::look_at(tried.iter().filter(|it| is_silent(it.1)).map(|it| it.0.clone())).await;
    let mut findings = Vec::from_iter(tried.iter().filter_map(|(address, why)| match sights.get(address) {
        Some(Sight::Answers) => Some(Finding::new(
            "lossy-link",
            format!("{address} answers now and then, but too seldom for a connection"),
            "move closer to the access point, or name another node with --node",
        )),
        Some(sight) => sight.finding(address),
        None if is_silent(why) => None,
        None => Some(Finding::new("refused", format!("{address}: {why}"), remedy(why))),
    }));
    findings.extend(mdns.map(|why| {
        Finding::new(
            "no-multicast",
            format!("mDNS: {why}"),
            "if daemons do run, this network passes no multicast to this machine: name one with --node HOST, once",
        )
    }));
    Ok(findings)
}

fn remedy(why: &ConnectError) -> &'static str {
    match why {
        ConnectError::OtherFleet | ConnectError::RefusesGrant => {
            "name that fleet's directory with --fleet DIR, or a node of this fleet with --node"
        }
        ConnectError::GrantRevoked => "ask the holder of the first key for a new grant",
        ConnectError::Incompatible => "install the same release here and there",
        _ => "check the address, or name another node with --node",
    }
}
