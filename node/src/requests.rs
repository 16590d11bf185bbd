//! Questions from `aggctl`: the node that it talks to asks the others, repeats, and passes on each answer.

use std::collections::BTreeMap;
use std::time::Duration;

use aggd_proto::wire::{self, frame, parcel, response};

use crate::effects::Effects;
use crate::interface::{LinkId, Session, Time};
use crate::limits;
use crate::mesh::Mesh;
use crate::timers::Timer;

const FIRST_PAUSE: Duration = Duration::from_millis(400);
/// A route that is being replaced is missing for less than this.
const PATIENCE_WITHOUT_ROUTE: Duration = Duration::from_secs(1);
const ROUTE_CHECK_PAUSE: Duration = Duration::from_millis(200);
const LONGEST_WAIT: Duration = Duration::from_secs(600);

#[derive(Default)]
pub(crate) struct Requests {
    open: BTreeMap<u64, Open>,
    last_id: u64,
    /// Questions to this node whose answers wait for the disk, by who asked and their id.
    parked: BTreeMap<(Session, u64), wire::Request>,
}

struct Open {
    link: LinkId,
    request: wire::Request,
    awaited: BTreeMap<Session, wire::Member>,
    started_at: Time,
    /// When there last was a route to a node that is awaited.
    routed_at: Time,
    repeat_at: Time,
}

impl Requests {
    /// Says whether there is room for it.
    pub(crate) fn open(
        &mut self,
        cx: &mut Effects,
        mesh: &Mesh,
        link: LinkId,
        request: wire::Request,
    ) -> bool {
        if self.open.len() >= limits::REQUESTS {
            return false;
        }
        let (mut awaited, now) = (mesh.reachable(), cx.now);
        awaited.retain(|session, _| request.to.is_empty() || request.to.contains(session));
        self.last_id += 1;
        self.open.insert(
            self.last_id,
            Open { link, request, awaited, started_at: now, routed_at: now, repeat_at: now },
        );
        self.pursue(cx, mesh);
        true
    }

    /// Ends each request that is answered or out of time, and asks again the nodes that are still awaited.
    pub(crate) fn pursue(&mut self, cx: &mut Effects, mesh: &Mesh) {
        self.open.retain(|&id, open| mesh.is_operator(open.link) && open.pursue(cx, mesh, id));
    }

    pub(crate) fn answered(
        &mut self,
        cx: &mut Effects,
        mesh: &Mesh,
        from: Session,
        response: wire::Response,
    ) {
        let Some(open) = self.open.get_mut(&response.id) else { return };
        if matches!(response.kind, Some(response::Kind::Answer(_))) && open.awaited.remove(&from).is_some() {
            cx.send(
                open.link,
                frame::Kind::Response(wire::Response { id: open.request.id, kind: response.kind }),
            );
            if open.awaited.is_empty() {
                self.pursue(cx, mesh);
            }
        }
    }

    /// Keeps a question to this node until the disk is done.
    pub(crate) fn park(&mut self, from: Session, request: wire::Request) {
        if self.parked.len() < limits::REQUESTS {
            self.parked.insert((from, request.id), request);
        }
    }

    pub(crate) fn take_parked(&mut self) -> impl Iterator<Item = (Session, wire::Request)> + use<> {
        std::mem::take(&mut self.parked).into_iter().map(|((from, _), request)| (from, request))
    }
}

impl Open {
    /// Says whether it stays open.
    fn pursue(&mut self, cx: &mut Effects, mesh: &Mesh, id: u64) -> bool {
        if self.awaited.keys().any(|&session| mesh.leads_to(session)) {
            self.routed_at = cx.now;
        }
        let waited = cx.now - self.started_at;
        let patience = Duration::from_millis(self.request.timeout_millis.into()).min(LONGEST_WAIT);
        if self.awaited.is_empty() || waited > patience || cx.now > self.routed_at + PATIENCE_WITHOUT_ROUTE {
            let done = response::Kind::Done(wire::Done { silent: self.awaited.values().cloned().collect() });
            cx.send(
                self.link,
                frame::Kind::Response(wire::Response { id: self.request.id, kind: Some(done) }),
            );
            return false;
        }
        if self.repeat_at <= cx.now {
            self.repeat_at = cx.now + (waited / 2).max(FIRST_PAUSE);
            let request = wire::Request { id, question: self.request.question.clone(), ..Default::default() };
            cx.post(self.awaited.keys().copied().collect(), parcel::Kind::Request(request));
        }
        cx.wake(Timer::Requests, cx.now + ROUTE_CHECK_PAUSE);
        true
    }
}
