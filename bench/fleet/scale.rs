//! Deploying to, and querying, a large fleet over many hops.

use std::time::Instant;

use serde_json::{Value, json};

use crate::figures::{Figure, Size};
use crate::lab::{Lab, Node, gradient_from};
use crate::support::Fleet;

/// The last nodes of each LAN are on the next one too.
const GATEWAYS: usize = 2;

/// A row of LANs with mDNS alone. Each time is that of a whole `aggctl` run at one end, start-up included.
pub(crate) fn deploy_and_query(size: Size) -> Vec<Figure> {
    let (lab, lans, per_lan) = (Lab::new(), size.pick(3, 10), size.pick(3, 10));
    let places = || (1..=lans).flat_map(|lan| (0..per_lan).map(move |seat| (lan, seat)));
    let name = |(lan, seat)| if (lan, seat) == (1, 0) { "a".to_owned() } else { format!("n{lan}-{seat}") };
    let start = |(lan, seat): (usize, usize)| {
        let is_gateway = lan < lans && seat >= per_lan - GATEWAYS;
        let host = lab.network.host(&[lan, lan + 1][..1 + usize::from(is_gateway)]);
        Node::start(lab.setup(&name((lan, seat))).with("rounds.period", "'1s'"), host)
    };
    let nodes: Vec<Node> = places().map(start).collect();
    let (first, count) = (&nodes[0].host, nodes.len());
    lab.wait_for_nodes(first, count);

    let (mut deploys, mut queries) = (Vec::new(), Vec::new());
    for offset in 0..size.pick(1, 5) {
        let started = Instant::now();
        let deploy = lab.deploy(first, &gradient_from(offset));
        deploys.push(started.elapsed());
        deploy.exits(0).says(&format!("runs on {count} nodes"));

        let hops = |place| if name(place) == "a" { 0 } else { place.0 };
        let field: Value =
            places().map(|place| (name(place), json!(offset as usize + hops(place)))).collect();
        lab.wait_for_field(first, &field);
        for _ in 0..3 {
            let started = Instant::now();
            let query = lab.ask(first, &["query", "--json"]);
            queries.push(started.elapsed());
            assert_eq!(Fleet::values(&query.exits(0).json()), field);
        }
    }
    let fleet = format!("{count} daemons over {lans} hops");
    let mut figures = Figure::of_times(&format!("a deploy to {fleet}"), deploys, 2000.0);
    figures.extend(Figure::of_times(&format!("a query of {fleet}"), queries, 1000.0));
    figures
}
