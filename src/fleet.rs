//! A [`Fleet`], and what it answers.

use std::time::Duration;

use aggd_client::{Client, Compiled, Operator};
pub use aggd_client::{
    ConnectError, ContestedOutput, Error, Field, Options, Outcome, Point, Problem, Receipt, Rollout,
    Unmatched, Warning,
};
use aggd_core::Value;
use tokio::runtime::{Builder, Runtime};

/// The operator's connection to a fleet, through one of its nodes. If that is lost, the next call makes another.
///
/// Every call blocks, and so does dropping it. In async code, keep it inside `spawn_blocking`.
pub struct Fleet {
    client: Client,
    runtime: Runtime,
}

impl Fleet {
    /// Makes the key of a new fleet in the directory of `options`, and gives a join token for `node.toml`.
    pub fn init(options: &Options) -> Result<String, Error> {
        Operator::create(options)?.new_token("default")
    }

    /// Reads the operator's key, and connects to a node.
    pub fn connect(options: &Options) -> Result<Fleet, Error> {
        let runtime = Builder::new_current_thread().enable_all().build().map_err(Error::Runtime)?;
        Ok(Fleet { client: runtime.block_on(Client::connect(options))?, runtime })
    }

    /// Runs `program` on every node, as the next version of `name`. Waits for at most `wait` until each node
    /// has saved it and run a round; [`Rollout::is_complete`] says whether all have.
    pub fn deploy(&mut self, name: &str, program: &Compiled, wait: Duration) -> Result<Rollout, Error> {
        self.runtime.block_on(self.client.deploy(name, program, wait, drop))
    }

    /// Stops the program called `name` on every node.
    pub fn undeploy(&mut self, name: &str, wait: Duration) -> Result<Rollout, Error> {
        self.runtime.block_on(self.client.undeploy(name, wait, drop))
    }

    /// Sets sensors of the node with this name or id. They last over restarts, until set to [`Value::Null`].
    pub fn set(&mut self, node: &str, sensors: &[(&str, Value)]) -> Result<Receipt, Error> {
        self.runtime.block_on(self.client.set(node, sensors))
    }

    /// The value of the program called `name` on every node.
    pub fn query(&mut self, name: &str) -> Result<Field, Error> {
        self.runtime.block_on(self.client.query(Some(name), &Default::default(), false))
    }
}

impl Drop for Fleet {
    fn drop(&mut self) {
        self.runtime.block_on(self.client.close());
    }
}
