//! The node: its parts, and the passing of messages between them.

mod answers;
mod decrees;
mod memory;
mod reports;
mod rounds;
mod trials;

use std::collections::BTreeMap;
use std::time::Duration;

use aggd_core::Text;
use aggd_proto::wire::{self, CloseCode, frame, parcel};
use aggd_proto::{Certificate, Message};

use crate::commands::Commands;
use crate::disk::Disk;
use crate::effects::Effects;
use crate::events::Mail;
use crate::exports::{Feeds, Heard};
use crate::history::History;
use crate::holds::{self, Holds};
use crate::interface::{Action, Notice, Session, Time};
use crate::limits;
use crate::members::{self, Members};
use crate::mesh::{Mesh, News, Profile};
use crate::programs::{KEPT_FILE, Keeps, Programs};
use crate::records::{self, Records};
use crate::requests::Requests;
use crate::sensors::{self, Readings};
use crate::settings::Settings;
use crate::timers::Timer;
use crate::tuning::Tuning;

/// What [`Node::next_wake`] gives when no timer is set.
const LONGEST_SLEEP: Duration = Duration::from_secs(3600);

/// One member of a fleet.
pub struct Node {
    settings: Settings,
    /// As rounds read it.
    name: Text,
    /// The settings as rules have made them.
    tuning: Tuning,
    certificate: Certificate,
    session: Session,
    cx: Effects,
    mesh: Mesh,
    members: Members,
    records: Records,
    programs: Programs,
    feeds: Feeds,
    heard: Heard,
    sensors: Readings,
    actuators: BTreeMap<String, aggd_proto::wire::ActuatorReport>,
    holds: Holds,
    history: History,
    mail: Mail,
    requests: Requests,
    commands: Commands,
    disk: Disk,
    /// By topic.
    warnings: BTreeMap<String, String>,
    /// It looks for others by mDNS, and has never heard of one that way.
    hears_no_mdns: bool,
}

/// Whether a node could have saved a file of this name.
pub fn is_state_file(name: &str) -> bool {
    let is_record = |hash: &str| hash.bytes().all(|digit| digit.is_ascii_hexdigit());
    [members::FILE, sensors::FILE, holds::FILE, KEPT_FILE].contains(&name)
        || name.strip_prefix(records::FILE_PREFIX).is_some_and(is_record)
}

impl Node {
    /// A node at time zero. `saved` holds the content of each file of an earlier [`Action::Save`].
    pub fn new(mut settings: Settings, saved: &BTreeMap<String, Vec<u8>>) -> Node {
        let mut cx = Effects::new(settings.seed);
        let session = cx.rng.u64(1..);
        let certificate = settings.token.admit(settings.key.public(), &settings.name);
        let mut node = Node {
            name: settings.name.as_str().into(),
            mesh: Mesh::new(&mut cx, &settings, certificate.clone(), session),
            members: Members::restore(saved, certificate.node, certificate.operator),
            records: Records::new(certificate.operator),
            programs: Programs::new(
                &mut cx,
                settings.rounds,
                std::mem::take(&mut settings.built_in),
                Keeps::restore(saved),
            ),
            feeds: Feeds::default(),
            heard: Heard::new(&settings.neighbors),
            sensors: Readings::restore(saved, &settings),
            actuators: BTreeMap::new(),
            holds: Holds::restore(&mut cx, saved),
            history: History::new(settings.history),
            tuning: Tuning {
                neighbors: settings.neighbors.clone(),
                rounds: settings.rounds,
                log_level: None,
            },
            mail: Mail::new(settings.key.clone(), certificate.clone(), session),
            requests: Requests::default(),
            commands: Commands::default(),
            disk: Disk::default(),
            warnings: BTreeMap::new(),
            hears_no_mdns: false,
            settings,
            certificate,
            session,
            cx,
        };
        node.restore_records(saved);
        node.remember_sensors();
        node.remember_holds();
        node.pass_messages();
        node
    }

    /// Names this run of the node, for its announcements.
    pub fn session(&self) -> Session {
        self.session
    }

    /// Takes in something that happened at `now`.
    pub fn handle(&mut self, now: Time, notice: Notice) {
        let Node { cx, mesh, .. } = self;
        cx.now = cx.now.max(now);
        if let Notice::Frame { bytes, .. } | Notice::Datagram { bytes, .. } | Notice::Stream { bytes, .. } =
            &notice
        {
            cx.traffic.bytes_received += bytes.len() as u64;
        }
        match notice {
            Notice::Searching => self.hears_no_mdns = true,
            Notice::Discovered { address, session, network } => {
                self.hears_no_mdns &= session == Some(self.session);
                mesh.discovered(cx, &address, session, network)
            }
            Notice::DialFailed { address, reason } => mesh.dial_failed(cx, &address, reason.to_string()),
            Notice::Connected { link, key, address, dialed } => {
                mesh.connected(cx, link, key, address, dialed)
            }
            Notice::Frame { link, bytes } => {
                mesh.frame_arrived(cx, link, &bytes, |key| self.records.is_revoked(key))
            }
            Notice::Datagram { link, bytes } => mesh.datagram_arrived(cx, link, &bytes),
            Notice::Stream { link, bytes } => mesh.stream_arrived(cx, link, &bytes),
            Notice::Measured { link, quality } => mesh.measured(cx, link, quality),
            Notice::Closed { link, code } => mesh.closed(cx, link, code),
            Notice::Loaded { handle, result } => {
                self.programs
                    .get_mut(handle)
                    .into_iter()
                    .zip([result])
                    .for_each(|(it, result)| it.loaded(cx, result));
                mesh.review_soon(cx);
                self.remember_program(handle);
            }
            Notice::Ran { handle, result, took } => self.ran(handle, result, took),
            Notice::Saved { file, result } => {
                self.disk.saved(cx, &file, result);
                self.requests.take_parked().for_each(|(from, request)| self.asked(from, request));
            }
            Notice::Sensed { name, value, problem } => {
                self.change_sensors(|it| it.sensed(name, value, problem))
            }
            Notice::Actuated(report) => {
                self.remember_actuator(&report);
                self.actuators.insert(report.name.clone(), report);
            }
            Notice::Warning { topic, text: Some(text) } => drop(self.warnings.insert(topic, text)),
            Notice::Warning { topic, text: None } => drop(self.warnings.remove(&topic)),
        }
        self.pass_messages();
    }

    /// When [`Node::advance`] next has work. It may have passed already.
    pub fn next_wake(&self) -> Time {
        self.cx.timers.earliest().unwrap_or(self.cx.now + LONGEST_SLEEP)
    }

    /// Does what is due at `now`.
    pub fn advance(&mut self, now: Time) {
        self.cx.now = self.cx.now.max(now);
        for timer in Timer::ALL {
            if self.cx.timers.take_due(timer, self.cx.now) {
                self.serve(timer);
                self.pass_messages();
            }
        }
    }

    /// Asks for the last writes of a daemon that stops. They follow any write that is still under way.
    pub fn stop(&mut self, now: Time) {
        let is_holding = self.holds.iter().next().is_some();
        let holds = is_holding.then(|| self.holds.file(now));
        let files = [(KEPT_FILE, self.programs.keeps.take_unsaved(now)), (holds::FILE, holds)];
        for (file, content) in files {
            content.into_iter().for_each(|content| self.disk.save(&mut self.cx, file, content));
        }
        self.disk.flush(&mut self.cx);
    }

    /// The next thing to do.
    pub fn next_action(&mut self) -> Option<Action> {
        self.cx.next_action()
    }

    fn serve(&mut self, timer: Timer) {
        let Node { cx, mesh, .. } = self;
        match timer {
            Timer::Greeting => mesh.drop_silent_strangers(cx),
            Timer::Liveness => mesh.check_peers(cx),
            Timer::Review => self.review(),
            Timer::Departure => self.follow_neighbors(),
            Timer::Members => {
                self.members.advance(cx).into_iter().for_each(|it| self.disk.save(cx, members::FILE, it))
            }
            Timer::Pull => self.records.pull(cx),
            Timer::Requests => self.requests.pursue(cx, mesh),
            Timer::Events => {
                for event in self.mail.retry(cx, mesh) {
                    self.programs
                        .with_digest(&event.program)
                        .into_iter()
                        .for_each(|it| it.count_undeliverable(1));
                }
            }
            Timer::Holds => {
                if self.holds.advance(cx) {
                    self.disk.save(cx, holds::FILE, self.holds.file(cx.now));
                }
                self.remember_holds();
            }
            Timer::Kept => {
                let file = self.programs.keeps.take_unsaved(cx.now);
                file.into_iter().for_each(|file| self.disk.save(cx, KEPT_FILE, file));
            }
            Timer::Disk => self.disk.retry(cx),
            Timer::Rounds => self.start_rounds(),
            Timer::Flush => self.feeds.flush(cx),
        }
    }

    /// Delivers what the parts have for each other, until there is no more.
    fn pass_messages(&mut self) {
        loop {
            if let Some(news) = self.mesh.next_news() {
                self.take_news(news);
            } else if let Some((to, parcel)) = self.cx.next_parcel() {
                let parcel = wire::Parcel { kind: Some(parcel) }.encode_to_vec();
                self.mesh.route(
                    &mut self.cx,
                    wire::Routed { from: self.session, to, hops_left: limits::HOPS, parcel },
                );
            } else {
                break;
            }
        }
        self.programs.next_wake().into_iter().for_each(|at| self.cx.wake(Timer::Rounds, at));
    }

    fn take_news(&mut self, news: News) {
        let Node { cx, mesh, records, .. } = self;
        match news {
            News::Linked(link) => {
                records.linked(cx, link, mesh.peer_on(link).is_some_and(|peer| peer.is_legacy))
            }
            News::Told(link) => self.feed(link),
            News::Unlinked { link, last } => {
                records.unlinked(cx, link);
                self.feeds.unlinked(link);
                last.into_iter().for_each(|(session, until)| self.heard.unlinked(cx, session, until));
            }
            News::Frame(link, frame::Kind::Offer(offer)) => {
                if !records.offer_arrived(cx, link, offer.records) {
                    mesh.refuse(cx, link, CloseCode::Malformed);
                }
            }
            News::Frame(link, frame::Kind::Pull(subject)) => records.pull_arrived(cx, link, &subject),
            News::Frame(link, frame::Kind::Record(signed)) => self.record_arrived(link, signed),
            News::Frame(link, frame::Kind::Request(request)) => {
                if !self.requests.open(cx, mesh, link, request) {
                    mesh.refuse(cx, link, CloseCode::Overloaded);
                }
            }
            News::Frame(..) => {}
            News::Exports(link, exports) => self.exports_arrived(link, exports),
            News::Parcel { from, bytes } => match wire::Parcel::decode(&*bytes)
                .ok()
                .and_then(|parcel| parcel.kind)
            {
                Some(parcel::Kind::Request(request)) => self.asked(from, request),
                Some(parcel::Kind::Response(response)) => self.requests.answered(cx, mesh, from, response),
                Some(parcel::Kind::Events(events)) => self.events_arrived(&events),
                Some(parcel::Kind::EventsTaken(next)) => self.mail.taken(from, next, cx.now),
                None => cx.traffic.dropped += 1,
            },
        }
    }

    fn review(&mut self) {
        let profile = Profile {
            position: self.sensors.position(),
            period: self.tuning.rounds.period,
            subscriptions: self.programs.subscriptions(),
            event_programs: self.programs.event_digests(),
        };
        let Some(have_members_changed) = self.mesh.review(&mut self.cx, &profile) else { return };
        if have_members_changed {
            self.note_members();
        }
        self.follow_neighbors();
        self.note_crowding();
        let legacy = self.mesh.links().filter(|peer| peer.is_legacy).map(|peer| peer.link);
        legacy.collect::<Vec<_>>().into_iter().for_each(|link| self.feed(link));
    }

    fn note_members(&mut self) {
        let reachable = Vec::from_iter(self.mesh.reachable().into_values());
        self.members.update(&mut self.cx, &reachable, |member| self.records.shuts_out_member(member));
    }

    fn events_arrived(&mut self, signed: &wire::SignedEvents) {
        let Some((sender, events)) = self.mail.receive(&mut self.cx, signed, |it| self.records.shuts_out(it))
        else {
            return self.cx.traffic.dropped += 1;
        };
        // Programs authorize by name, so a name that two keys claim proves nothing.
        let is_namesake =
            |other: &wire::Member| sender.name == other.name && other.key != sender.node.to_vec();
        let is_ambiguous = self.mesh.reachable().values().any(is_namesake);
        for event in events {
            match self.programs.with_digest(&event.program).filter(|program| program.uses_events()) {
                Some(program) if is_ambiguous => program.count_rejected(),
                Some(program) => drop(program.offer_event(&event, Some(Text::from(sender.name.as_str())))),
                None => self.cx.traffic.dropped += 1,
            }
        }
    }
}
