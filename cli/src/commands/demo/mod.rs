//! `aggctl demo`

mod process;

use std::process::ExitCode;
use std::time::{Duration, Instant};

use aggd_client::{Client, Field, Operator, Source};
use aggd_core::Value;
use anyhow::{Context, bail};
use serde_json::json;

pub(crate) use process::run_node;

use super::query::table;
use crate::options::Options;
use crate::{output, rollout};
use process::{PATIENCE, PAUSE, Process};

const PROGRAM: &str = include_str!("gradient.fc");
const RING: [&str; 6] = ["attic", "bath", "cellar", "den", "entry", "foyer"];

pub(crate) async fn run(options: &Options) -> anyhow::Result<ExitCode> {
    let tell = |text: &str| if options.json { Ok(true) } else { output::print(text) };
    let directory =
        tempfile::Builder::new().prefix("aggd-demo").tempdir().context("cannot make a directory")?;
    let fleet = options.for_client().directory(directory.path().join("fleet"));
    let token = Operator::create(&fleet)?.new_token("demo")?;

    tell("Starting six daemons on this host, linked in a ring by QUIC:\n")?;
    tell("    attic -- bath -- cellar\n      |                |\n    foyer -- entry -- den\n")?;
    let mut nodes: Vec<Process> = Vec::new();
    for name in RING {
        let closes_ring = nodes.first().filter(|_| nodes.len() + 1 == RING.len());
        let peers: Vec<&str> =
            nodes.last().into_iter().chain(closes_ring).map(|node| &*node.address).collect();
        let node = Process::start(directory.path(), name, &token, &peers, nodes.is_empty()).await?;
        nodes.push(node);
    }
    let mut client = Client::connect(&fleet.node(&nodes[0].address)).await?;

    tell(&format!("Deploying this program through attic, where `source` is true:\n\n{PROGRAM}"))?;
    let file = directory.path().join("gradient.fc");
    std::fs::write(&file, PROGRAM).context("cannot write the program")?;
    client.deploy("gradient", &Source::new(file).compile()?, PATIENCE, rollout::progress()).await?;
    let before = settled(&mut client, &[0.0, 1.0, 2.0, 3.0, 2.0, 1.0]).await?;
    tell(&table(&before))?;

    tell("\nKilling bath. Now cellar has to go the long way around:\n")?;
    nodes.remove(1);
    // Until its links time out, each query waits for the dead node.
    client.timeout = Duration::from_millis(400);
    let after = settled(&mut client, &[0.0, 4.0, 3.0, 2.0, 1.0]).await?;
    tell(&table(&after))?;
    tell("\nThe field has healed. To start a fleet of your own: aggctl init")?;
    if options.json {
        output::print(json!({ "before": before, "after": after }))?;
    }
    Ok(ExitCode::SUCCESS)
}

/// Queries until the nodes that answer have these values, in the order of their names.
async fn settled(client: &mut Client, expected: &[f64]) -> anyhow::Result<Field> {
    let started = Instant::now();
    loop {
        let field = client.query(None, &Default::default(), false).await?;
        let values = field.nodes.iter().map(|node| node.value.as_ref().and_then(Value::as_number));
        if values.eq(expected.iter().copied().map(Some)) {
            return Ok(field);
        }
        if started.elapsed() > PATIENCE {
            bail!("the field has not settled after {} s:\n{}", PATIENCE.as_secs(), table(&field));
        }
        tokio::time::sleep(PAUSE).await;
    }
}
