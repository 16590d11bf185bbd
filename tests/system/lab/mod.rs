//! A fleet whose nodes each have a host of their own. The fleet benchmark uses it too.
#![allow(dead_code, reason = "the tests and the benchmark each use a part")]

mod namespace;
mod network;

use serde_json::Value;

use crate::support::{Daemon, Fleet, GRADIENT, Run, Setup, wait_for};
pub(crate) use namespace::Namespace;
pub(crate) use network::{Host, Network};

pub(crate) struct Lab {
    pub(crate) fleet: Fleet,
    pub(crate) network: Network,
}

pub(crate) struct Node {
    pub(crate) daemon: Daemon,
    pub(crate) host: Host,
}

/// The gradient, counted from `offset`, so that a field tells which version made it.
pub(crate) fn gradient_from(offset: u32) -> String {
    format!("let hops = {GRADIENT}; hops + {offset}")
}

/// The LANs of the node at `index` in a line of `length`, where each two in a row share one.
pub(crate) fn lans_in_line(index: usize, length: usize) -> Vec<usize> {
    [index, index + 1].into_iter().filter(|lan| (1..length).contains(lan)).collect()
}

/// Makes `setup` run on `host`, behind `wrapper`. The daemon dies with the thread that starts it.
pub(crate) fn placed(setup: Setup, host: &Host, wrapper: &[&str]) -> Setup {
    let launcher = ["setpriv", "--pdeathsig=KILL", "nsenter", &host.namespace.entry];
    setup.launcher(&[&launcher, wrapper].concat())
}

impl Node {
    pub(crate) fn start(setup: Setup, host: Host) -> Node {
        Node::start_behind(&[], setup, host)
    }

    /// Starts it without waiting for it.
    pub(crate) fn launch(setup: Setup, host: Host) -> Node {
        let setup = placed(setup, &host, &[]);
        let command = setup.command();
        Node { daemon: setup.launch_as(command), host }
    }

    pub(crate) fn start_behind(wrapper: &[&str], setup: Setup, host: Host) -> Node {
        Node { daemon: placed(setup, &host, wrapper).start(), host }
    }
}

impl Lab {
    pub(crate) fn new() -> Lab {
        Lab { fleet: Fleet::init(), network: Network::new() }
    }

    /// aggd's own network settings, so mDNS and no peers. The node called `a` is the source.
    pub(crate) fn setup(&self, name: &str) -> Setup {
        let setup = self.fleet.node(name).without("network.listen").without("network.mdns");
        setup.with("rounds.period", "'100ms'").with("sensors.source", (name == "a").to_string())
    }

    pub(crate) fn start(&self, name: &str, lans: &[usize]) -> Node {
        Node::start(self.setup(name), self.network.host(lans))
    }

    /// Starts a line of nodes, and waits until both ends know them all.
    pub(crate) fn line<const N: usize>(&self, names: [&str; N]) -> [Node; N] {
        self.line_with(names, |_, setup, host| Node::start(setup, host))
    }

    /// The same with each node started by `start`, which also gets its place.
    pub(crate) fn line_with<const N: usize>(
        &self,
        names: [&str; N],
        start: impl Fn(usize, Setup, Host) -> Node,
    ) -> [Node; N] {
        let nodes = std::array::from_fn(|index| {
            start(index, self.setup(names[index]), self.network.host(&lans_in_line(index, N)))
        });
        self.wait_for_nodes(&nodes[0].host, N);
        self.wait_for_nodes(&nodes[N - 1].host, N);
        nodes
    }

    /// `aggctl` on `host`, with no `--node`.
    pub(crate) fn aggctl(&self, host: &Host, args: &[&str]) -> std::process::Command {
        let mut aggctl = self.fleet.aggctl(&["nsenter", &host.namespace.entry]);
        aggctl.args(args);
        aggctl
    }

    /// Runs `aggctl` on `host`, and gives the nodes time to answer on a busy machine.
    pub(crate) fn ask(&self, host: &Host, args: &[&str]) -> Run {
        Run::of(self.aggctl(host, args).args(["--timeout", "20s"]))
    }

    /// Deploys `source` under the name `p`.
    pub(crate) fn deploy(&self, host: &Host, source: &str) -> Run {
        self.fleet.write("p.fc", source);
        self.ask(host, &["deploy", "p.fc", "--wait", "60s"])
    }

    #[track_caller]
    pub(crate) fn deploy_gradient(&self, host: &Host) {
        self.deploy(host, GRADIENT).exits(0);
    }

    /// Moves the source.
    #[track_caller]
    pub(crate) fn move_source(&self, host: &Host, from: &str, to: &str) {
        self.ask(host, &["set", from, "source=false"]).exits(0);
        self.ask(host, &["set", to, "source=true"]).exits(0);
    }

    /// Repeats a command until the JSON that it prints is `accepted`, and gives that.
    #[track_caller]
    pub(crate) fn wait_until(
        &self,
        host: &Host,
        command: &str,
        what: &str,
        accepted: impl Fn(&Value) -> bool,
    ) -> Value {
        let look = || Run::of(&mut self.aggctl(host, &[command, "--json", "--timeout", "2s"]));
        wait_for(what, look, |run| accepted(&run.json())).json()
    }

    #[track_caller]
    pub(crate) fn wait_for_nodes(&self, host: &Host, count: usize) -> Value {
        let all_answer = |seen: &Value| seen["nodes"].as_array().map(Vec::len) == Some(count);
        self.wait_until(host, "nodes", &format!("{count} nodes"), all_answer)
    }

    /// Waits until the only program's values, by node name, are `expected`.
    #[track_caller]
    pub(crate) fn wait_for_field(&self, host: &Host, expected: &Value) -> Value {
        self.wait_until(host, "query", &format!("the field {expected}"), |seen| {
            Fleet::values(seen) == *expected
        })
    }
}
