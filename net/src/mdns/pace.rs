//! When a daemon speaks on one network: often at first, then ever more rarely, and less the more hosts there are.

use std::collections::BTreeMap;
use std::net::SocketAddrV4;
use std::time::Duration;

/// The time since the network came up.
type Time = Duration;

/// For this long the pause between announcements grows only to the second value, since the first may be lost.
const YOUTH: (Duration, Duration) = (Duration::from_secs(30), Duration::from_secs(8));
/// A host that has heard nobody goes on asking this often.
const LONELY_PAUSE: Duration = Duration::from_secs(15);
/// Or a second for each host, if that is more. So a settled network carries at most one packet a second.
const SETTLED_PAUSE: Duration = Duration::from_secs(60);
/// Between two announcements of one host, for each host. So a network carries at most about 25 a second.
const GAP: Duration = Duration::from_millis(40);
/// About this many hosts answer a query at once whatever the gap, since `aggctl` needs only one.
const QUICK_ANSWERS: usize = 5;
/// Everyone hears the answers to another's query.
const QUERY_LIFE: Duration = Duration::from_secs(1);
/// Of a host's first announcements, this many come with a query.
const QUERIES: u32 = 3;
const MOST_HOSTS: usize = 4096;

pub(super) struct Pace {
    rng: fastrand::Rng,
    /// The session of each host, and when it was last heard.
    hosts: BTreeMap<SocketAddrV4, (Option<u64>, Time)>,
    announcements: u32,
    announce_at: Time,
    answer_at: Option<Time>,
    spoke_at: Option<Time>,
    queried_at: Option<Time>,
}

/// What to send.
#[derive(Debug, PartialEq)]
pub(super) enum Speech {
    Announcement,
    AnnouncementAndQuery,
}

impl Pace {
    pub(super) fn new(seed: u64) -> Pace {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (announce_at, hosts) = (GAP.mul_f64(rng.f64()), BTreeMap::new());
        Pace { rng, hosts, announcements: 0, announce_at, answer_at: None, spoke_at: None, queried_at: None }
    }

    pub(super) fn heard_query(&mut self, now: Time) {
        let is_rested = self.queried_at.replace(now).is_none_or(|at| now > at + GAP * 4);
        if is_rested && self.rng.usize(..=self.hosts.len()) < QUICK_ANSWERS {
            self.answer_at = Some(now);
        }
        self.answer_soon(now);
    }

    pub(super) fn heard_host(&mut self, address: SocketAddrV4, session: Option<u64>, now: Time) {
        let has_room = self.hosts.len() < MOST_HOSTS || self.hosts.contains_key(&address);
        // A newcomer's query may have been lost.
        if has_room && self.hosts.insert(address, (session, now)).is_none_or(|known| known.0 != session) {
            self.answer_soon(now);
        }
    }

    fn answer_soon(&mut self, now: Time) {
        let gap = GAP * (self.hosts.len() as u32 + 1);
        let earliest = self.spoke_at.map_or(now, |at| now.max(at + gap));
        self.answer_at.get_or_insert(earliest + gap.mul_f64(self.rng.f64() / 4.0));
    }

    pub(super) fn next_at(&self) -> Time {
        self.answer_at.map_or(self.announce_at, |at| at.min(self.announce_at))
    }

    pub(super) fn speak(&mut self, now: Time) -> Option<Speech> {
        if now < self.next_at() {
            return None;
        }
        (self.answer_at, self.spoke_at) = (None, Some(now));
        if now < self.announce_at {
            return Some(Speech::Announcement);
        }
        let settled = SETTLED_PAUSE.max(Duration::from_secs(self.hosts.len() as u64));
        self.hosts.retain(|_, (_, heard_at)| now < *heard_at + settled * 10);
        let longest = match self.hosts.is_empty() {
            _ if now < YOUTH.0 => YOUTH.1,
            true => LONELY_PAUSE,
            false => settled,
        };
        let pause = Duration::from_secs(1 << self.announcements.min(16)).min(longest);
        self.announce_at =
            now + pause.max(GAP * self.hosts.len() as u32).mul_f64(1.0 + self.rng.f64() / 10.0);
        self.announcements = self.announcements.saturating_add(1);
        let has_cause = self.announcements <= QUERIES || self.hosts.is_empty();
        let asks = has_cause && self.queried_at.is_none_or(|at| now > at + QUERY_LIFE);
        Some(if asks { Speech::AnnouncementAndQuery } else { Speech::Announcement })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The packets in each second, and whether everyone knew everyone in the end, when `size` hosts start within
    /// two seconds.
    fn power_on(size: usize, seconds: usize) -> (Vec<usize>, bool) {
        let start = |host: usize| Duration::from_millis((2000 * host / size) as u64);
        let (mut paces, mut packets) = (Vec::from_iter((0..size as u64).map(Pace::new)), vec![0; seconds]);
        loop {
            let (now, host) =
                (0..size).map(|host| (start(host) + paces[host].next_at(), host)).min().unwrap();
            let Some(count) = packets.get_mut(now.as_secs() as usize) else {
                return (packets, paces.iter().all(|pace| pace.hosts.len() == size - 1));
            };
            let asks = paces[host].speak(now - start(host)) == Some(Speech::AnnouncementAndQuery);
            *count += 1 + usize::from(asks);
            for other in (0..size).filter(|&other| other != host && start(other) <= now) {
                let address = SocketAddrV4::new((host as u32).into(), 1);
                paces[other].heard_host(address, Some(1), now - start(other));
                asks.then(|| paces[other].heard_query(now - start(other)));
            }
        }
    }

    #[test]
    fn hosts_that_start_together_meet_with_a_few_packets_each_and_then_fall_quiet() {
        let (packets, have_met) = power_on(300, 25);
        assert!(have_met && packets.iter().sum::<usize>() < 10 * 300, "{packets:?}");
        let (packets, _) = power_on(100, 600);
        assert!(packets[200..].iter().sum::<usize>() <= 400, "{packets:?}");
    }

    #[test]
    fn a_host_that_hears_nobody_keeps_asking() {
        let (packets, _) = power_on(1, 600);
        assert!(packets.windows(18).all(|window| window.iter().sum::<usize>() >= 2), "{packets:?}");
    }
}
