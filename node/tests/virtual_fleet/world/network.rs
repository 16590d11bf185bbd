//! QUIC as a node sees it: datagrams that are lost, late and doubled; frames that are only late; and
//! connections that end without a word.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use aggd_node::{Action, LinkId, Notice, Time};
use aggd_proto::Message;
use aggd_proto::wire::{self, CloseCode, frame};

use super::{Item, ProcessId, World, ms};

/// As on a daemon.
const DIAL_TIME: Duration = Duration::from_secs(3);
const LONGEST_ANNOUNCEMENT_PAUSE: Duration = Duration::from_secs(8);
const KEPT_FRAMES: usize = 60;

#[derive(Clone, Copy, Default)]
pub(crate) struct Weather {
    pub(crate) loss: f64,
    pub(crate) duplication: f64,
    /// The most by which one packet is slower than another.
    pub(crate) jitter: Duration,
    /// Every five seconds, at a moment of its own, each host hears nothing for this long.
    pub(crate) burst: Duration,
}

#[derive(Default)]
pub(crate) struct Network {
    /// Who shares a network with whom, both ways round.
    pub(crate) wires: BTreeSet<(usize, usize)>,
    /// From whom to whom nothing gets through.
    pub(crate) blocked: BTreeSet<(usize, usize)>,
    pub(crate) weather: Weather,
    pub(crate) frame_bytes: usize,
    pub(crate) export_bytes: usize,
    /// Streams of exports; those that are written together are one.
    pub(crate) exports: usize,
    pub(crate) datagrams: usize,
    /// When each address was dialed.
    pub(crate) dials: Vec<(Time, String)>,
    /// The latest frames, with their senders and recipients.
    pub(crate) overheard: VecDeque<(usize, usize, Vec<u8>)>,
    ends: BTreeMap<LinkId, End>,
}

/// One side of a connection.
struct End {
    owner: ProcessId,
    far_host: usize,
    far: LinkId,
    /// What it has sent and the other side has not yet got: frames, then exports on streams.
    lanes: [VecDeque<Vec<u8>>; 2],
    far_address: String,
}

pub(super) enum Traffic {
    Dial { from: ProcessId, address: String, deadline: Time },
    Lane { from: LinkId, lane: usize },
    Close { link: LinkId, code: CloseCode },
    Announcement { from: ProcessId, to: ProcessId, pause: Duration },
}

impl Network {
    pub(super) fn new(wires: impl IntoIterator<Item = (usize, usize)>) -> Network {
        Network {
            wires: wires.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]).collect(),
            ..Network::default()
        }
    }

    /// The hosts that `host` can send to.
    pub(crate) fn around(&self, host: usize) -> impl Iterator<Item = usize> {
        self.wires
            .range((host, 0)..(host + 1, 0))
            .filter(|wire| !self.blocked.contains(wire))
            .map(|wire| wire.1)
    }

    /// Blocks everything between `side` and the other hosts.
    pub(crate) fn partition(&mut self, side: &[usize]) {
        self.blocked.extend(self.wires.iter().filter(|(a, b)| side.contains(a) != side.contains(b)));
    }
}

impl World {
    /// What mDNS does for a host that has just come onto its networks. Each repeats itself until it is heard.
    pub(crate) fn announce(&mut self, host: usize) {
        let around = self.network.wires.range((host, 0)..(host + 1, 0));
        let others: Vec<ProcessId> = around.filter_map(|wire| self.process_id(wire.1)).collect();
        let Some(own) = self.process_id(host) else { return };
        for (from, to) in others.into_iter().flat_map(|other| [(own, other), (other, own)]) {
            self.move_traffic(Traffic::Announcement { from, to, pause: ms(1000) });
        }
    }

    fn passes(&self, from: usize, to: usize) -> bool {
        let in_burst =
            (self.now + ms(1237) * to as u32).as_millis() % 5000 < self.network.weather.burst.as_millis();
        !in_burst && self.network.wires.contains(&(from, to)) && !self.network.blocked.contains(&(from, to))
    }

    /// Sends a frame as if `from` had, if it is linked to `to`.
    pub(crate) fn inject(&mut self, from: usize, to: usize, bytes: Vec<u8>) {
        let owner = self.process_id(from);
        let found = self.network.ends.iter().rfind(|(_, end)| Some(end.owner) == owner && end.far_host == to);
        if let Some((&link, _)) = found {
            self.queue(link, 0, bytes);
        }
    }

    /// Sends overheard frames again, on the links that their senders have now.
    pub(crate) fn replay(&mut self, frames: VecDeque<(usize, usize, Vec<u8>)>) {
        for (from, to, bytes) in frames {
            // These two describe one link, and QUIC never hands them to another.
            let kind = wire::Frame::decode(&*bytes).unwrap().kind;
            if !matches!(kind, Some(frame::Kind::Hello(_) | frame::Kind::LinkState(_))) {
                self.inject(from, to, bytes);
            }
        }
    }

    pub(super) fn transmit(&mut self, sender: ProcessId, action: Action) {
        match action {
            Action::Dial(address) => {
                self.network.dials.push((self.now, address.clone()));
                let (delay, deadline) = (self.reliable_delay() * 2, self.now + DIAL_TIME);
                self.plan(delay, Item::Traffic(Traffic::Dial { from: sender, address, deadline }));
            }
            Action::Frame { link, bytes } => {
                let network = &mut self.network;
                network.frame_bytes += bytes.len();
                network
                    .overheard
                    .extend(network.ends.get(&link).map(|end| (sender.host, end.far_host, bytes.clone())));
                network.overheard.drain(..network.overheard.len().saturating_sub(KEPT_FRAMES));
                self.queue(link, 0, bytes);
            }
            Action::Stream { link, bytes, .. } => {
                self.network.export_bytes += bytes.len();
                self.queue(link, 1, bytes);
            }
            Action::Datagram { link, bytes } => {
                self.network.datagrams += 1;
                let copies = 1 + usize::from(self.rng.f64() < self.network.weather.duplication);
                for _ in 0..copies {
                    if let Some((owner, link)) = self.reached_from(link).filter(|_| self.survives()) {
                        let delay = self.delay();
                        self.plan(
                            delay,
                            Item::Notice(owner, Notice::Datagram { link, bytes: bytes.clone() }),
                        );
                    }
                }
                self.reset_if_forgotten(link);
            }
            Action::Close { link, code } => {
                if let Some((_, far)) = self.reached_from(link).filter(|_| self.survives()) {
                    let delay = self.delay();
                    self.plan(delay, Item::Traffic(Traffic::Close { link: far, code }));
                }
                self.network.ends.remove(&link);
            }
            _ => unreachable!("it is not for the network"),
        }
    }

    pub(super) fn move_traffic(&mut self, traffic: Traffic) {
        match traffic {
            Traffic::Dial { from, address, deadline } => self.dial(from, address, deadline),
            Traffic::Lane { from, lane } => {
                self.reset_if_forgotten(from);
                let reached = self.reached_from(from);
                let Some(queue) = self.network.ends.get_mut(&from).map(|end| &mut end.lanes[lane]) else {
                    return;
                };
                let Some((owner, link)) = reached else { return self.plan(ms(120), Item::Traffic(traffic)) };
                for bytes in std::mem::take(queue) {
                    let notice = if lane == 0 {
                        Notice::Frame { link, bytes }
                    } else {
                        Notice::Stream { link, bytes }
                    };
                    self.plan(Duration::ZERO, Item::Notice(owner, notice));
                }
            }
            Traffic::Close { link, code } => self.end(link, Some(code)),
            Traffic::Announcement { from, to, .. } if [from, to].iter().any(|&it| !self.runs(it)) => {}
            Traffic::Announcement { from, to, .. } if self.passes(from.host, to.host) && self.survives() => {
                let (speaker, hearer) = (&self.hosts[from.host], &self.hosts[to.host]);
                let lan = hearer.lans.iter().find(|lan| speaker.lans.contains(lan));
                let network = format!("{}{}", hearer.address, lan.map_or("", |lan| lan));
                let (address, session) = (speaker.address.clone(), Some(self.node(from.host).session()));
                self.plan(Duration::ZERO, Item::Notice(to, Notice::Discovered { address, session, network }));
            }
            Traffic::Announcement { from, to, pause } => {
                let again =
                    Traffic::Announcement { from, to, pause: (pause * 2).min(LONGEST_ANNOUNCEMENT_PAUSE) };
                self.plan(pause, Item::Traffic(again));
            }
        }
    }

    fn runs(&self, process: ProcessId) -> bool {
        self.process_id(process.host) == Some(process)
    }

    /// A daemon answers a packet of a connection that it does not know, or no longer does, by ending it.
    fn reset_if_forgotten(&mut self, link: LinkId) {
        let Some(near) = self.network.ends.get(&link) else { return };
        let (here, there) = (near.owner.host, near.far_host);
        if !self.runs(near.owner) {
            return drop(self.network.ends.remove(&link));
        }
        let is_forgotten = self.network.ends.get(&near.far).is_none_or(|far| !self.runs(far.owner));
        let is_there = self.is_up(there) && self.hosts[there].address == near.far_address;
        if is_forgotten && is_there && self.passes(here, there) && self.passes(there, here) && self.survives()
        {
            self.end(link, None);
        }
    }

    fn dial(&mut self, from: ProcessId, address: String, deadline: Time) {
        let host = self.hosts.iter().position(|host| host.address == address);
        let open = host.filter(|&to| self.passes(from.host, to) && self.passes(to, from.host));
        let Some(to) =
            open.and_then(|to| self.process_id(to)).filter(|_| self.process_id(from.host) == Some(from))
        else {
            return match self.now < deadline {
                true => self.plan(ms(500), Item::Traffic(Traffic::Dial { from, address, deadline })),
                false => self.plan(
                    ms(0),
                    Item::Notice(from, Notice::DialFailed { address, reason: "no answer".into() }),
                ),
            };
        };
        let (out, back) = (self.new_id(), self.new_id());
        for (link, owner, far, far_host, dialed) in
            [(out, from, back, to.host, Some(address)), (back, to, out, from.host, None)]
        {
            self.network.ends.insert(
                link,
                End {
                    owner,
                    far_host,
                    far,
                    lanes: Default::default(),
                    far_address: self.hosts[far_host].address.clone(),
                },
            );
            let (key, address) =
                (self.hosts[far_host].settings.key.public(), self.hosts[far_host].address.clone());
            self.plan(Duration::ZERO, Item::Notice(owner, Notice::Connected { link, key, address, dialed }));
        }
    }

    fn end(&mut self, link: LinkId, code: Option<CloseCode>) {
        if let Some(end) = self.network.ends.remove(&link) {
            self.plan(Duration::ZERO, Item::Notice(end.owner, Notice::Closed { link, code }));
        }
    }

    fn queue(&mut self, from: LinkId, lane: usize, bytes: Vec<u8>) {
        let Some(end) = self.network.ends.get_mut(&from) else { return };
        end.lanes[lane].push_back(bytes);
        if end.lanes[lane].len() == 1 {
            self.network.exports += lane;
            let delay = self.reliable_delay();
            self.plan(delay, Item::Traffic(Traffic::Lane { from, lane }));
        }
    }

    /// The other side of a connection, if a packet can get there now.
    fn reached_from(&self, link: LinkId) -> Option<(ProcessId, LinkId)> {
        let near = self.network.ends.get(&link)?;
        let far = self.network.ends.get(&near.far)?.owner;
        let both_run = self.runs(near.owner) && self.runs(far);
        (both_run && self.passes(near.owner.host, far.host)).then_some((far, near.far))
    }

    fn survives(&mut self) -> bool {
        self.rng.f64() >= self.network.weather.loss
    }

    fn delay(&mut self) -> Duration {
        ms(1) + self.network.weather.jitter.mul_f64(self.rng.f64())
    }

    /// Each loss costs a retransmission timeout, which doubles until a nudge ends it.
    fn reliable_delay(&mut self) -> Duration {
        let losses = (0..8).take_while(|_| !self.survives()).count();
        self.delay() + (0..losses).map(|loss| ms((30 << loss).min(240))).sum::<Duration>()
    }
}
