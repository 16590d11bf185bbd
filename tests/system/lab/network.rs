//! Hosts and the bridges between them. The bridges have a namespace too, and no host has a route out.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::fs;

use super::Namespace;

/// LAN `n` is the bridge `lan{n}` and the subnet `10.n.0.0/16`.
pub(crate) struct Network {
    bridges: Namespace,
    lans: RefCell<BTreeSet<usize>>,
    last_port: Cell<u16>,
}

pub(crate) struct Host {
    pub(crate) namespace: Namespace,
    ports: Vec<Port>,
}

/// A cable from a bridge to a host, where it is the interface `lan{n}`.
struct Port {
    lan: usize,
    number: u16,
}

impl Network {
    pub(crate) fn new() -> Network {
        Network { bridges: without_ipv6(), lans: RefCell::default(), last_port: Cell::new(0) }
    }

    /// A new host on each of `lans`.
    pub(crate) fn host(&self, lans: &[usize]) -> Host {
        let mut host = Host { namespace: without_ipv6(), ports: Vec::new() };
        host.namespace.run("ip link set lo up");
        lans.iter().for_each(|&lan| self.plug(&mut host, lan));
        host
    }

    /// Gives `host` an interface on `lan`, with an address that was never used.
    pub(crate) fn plug(&self, host: &mut Host, lan: usize) {
        if self.lans.borrow_mut().insert(lan) {
            self.bridges.run(&format!("ip link add lan{lan} up type bridge mcast_snooping 0"));
        }
        let (number, pid) = (self.last_port.get() + 1, host.namespace.pid());
        self.last_port.set(number);
        host.ports.push(Port { lan, number });
        // Without `gso_max_segs`, a burst would be lost, and counted, as one packet.
        self.bridges.run(&format!(
            "ip link add port{number} up master lan{lan} type veth peer name lan{lan} gso_max_segs 1 netns {pid}"
        ));
        host.namespace.run(&format!("ip link set lan{lan} up"));
        host.namespace.run(&format!("ip address add {}/16 dev lan{lan}", host.ip(lan)));
    }

    /// Takes the interface away, and its address with it.
    pub(crate) fn unplug(&self, host: &mut Host, lan: usize) {
        self.bridges.run(&format!("ip link delete port{}", host.port(lan).number));
        host.ports.retain(|port| port.lan != lan);
    }

    /// Without a carrier, an interface keeps its address.
    pub(crate) fn set_carrier(&self, host: &Host, lan: usize, is_present: bool) {
        let state = if is_present { "up" } else { "down" };
        self.bridges.run(&format!("ip link set port{} {state}", host.port(lan).number));
    }
}

/// IPv6 would add packets of its own to the counts.
fn without_ipv6() -> Namespace {
    let namespace = Namespace::network();
    namespace.run("sysctl --ignore net.ipv6.conf.default.disable_ipv6=1");
    namespace
}

impl Host {
    fn port(&self, lan: usize) -> &Port {
        self.ports.iter().find(|port| port.lan == lan).expect("the host is on that LAN")
    }

    pub(crate) fn ip(&self, lan: usize) -> String {
        let [high, low] = self.port(lan).number.to_be_bytes();
        format!("10.{lan}.{high}.{low}")
    }

    /// Adds an nftables rule for the packets that arrive from other hosts. The sender is told nothing.
    pub(crate) fn filter(&self, rule: &str) {
        self.add_rule("input", &format!("iifname != lo {rule}"));
    }

    pub(crate) fn lose(&self, percent: u8) {
        self.filter(&format!("numgen random mod 100 < {percent} drop"));
    }

    /// Sends a fifth of the packets twice, and a third through a slow queue, where others overtake them.
    /// This needs no netem, which some kernels lack.
    pub(crate) fn reorder_and_duplicate(&self) {
        for Port { lan, .. } in &self.ports {
            for line in [
                "qdisc add DEVICE root handle 1: htb",
                "class add DEVICE parent 1: classid 1:1 htb rate 16kbit burst 1 cburst 1 quantum 1500",
                "qdisc add DEVICE parent 1:1 pfifo limit 4",
            ] {
                self.namespace.run(&format!("tc {}", line.replace("DEVICE", &format!("dev lan{lan}"))));
            }
            let some = format!("oifname lan{lan} numgen random mod");
            self.add_rule("postrouting", &format!("{some} 5 0 dup to ip daddr device lan{lan}"));
            self.add_rule("postrouting", &format!("{some} 3 0 meta priority set \"1:1\""));
        }
    }

    /// Ends every fault.
    pub(crate) fn heal(&self) {
        self.namespace.run("nft flush ruleset");
    }

    fn add_rule(&self, hook: &str, rule: &str) {
        let chain = format!("chain {hook} {{ type filter hook {hook} priority 0; {rule}; }}");
        self.namespace.run_words(&["nft", &format!("table ip faults {{ {chain}; }}")]);
    }

    /// With Ethernet headers.
    pub(crate) fn bytes_sent(&self) -> u64 {
        self.counted(8)
    }

    pub(crate) fn packets_sent(&self) -> u64 {
        self.counted(9)
    }

    fn counted(&self, column: usize) -> u64 {
        let table = fs::read_to_string(format!("/proc/{}/net/dev", self.namespace.pid())).unwrap();
        let rows = table.lines().filter_map(|line| line.trim().strip_prefix("lan")?.split_once(':'));
        rows.map(|(_, row)| row.split_whitespace().nth(column).unwrap().parse::<u64>().unwrap()).sum()
    }
}
