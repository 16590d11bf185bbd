//! A peer that a test steers frame by frame, to say to our own daemons what a real one never would.

use std::time::Duration;

use aggd_net::transport::{self, read_frame, write_frame};
use aggd_proto::wire::{self, CloseCode, answer, frame, parcel, question, response};
use aggd_proto::{FRAME_BYTES, Message, SecretKey, Token};
use quinn::{Connection, RecvStream, SendStream};
use tokio::runtime::Runtime;

use crate::support::{Daemon, Fleet};

const PATIENCE: Duration = Duration::from_secs(60);

pub(crate) struct Visitor {
    pub(crate) connection: Connection,
    pub(crate) key: SecretKey,
    pub(crate) session: u64,
    /// The daemon's session, once it has greeted.
    pub(crate) host: u64,
    send: SendStream,
    receive: RecvStream,
    runtime: Runtime,
}

impl Visitor {
    /// Connects with a new key, and says nothing yet.
    pub(crate) fn connect(daemon: &Daemon) -> Visitor {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let key = SecretKey::generate();
        let (connection, (send, receive)) = runtime.block_on(async {
            let endpoint = transport::client(&key).unwrap();
            let connection = transport::dial(&endpoint, &daemon.address).await.unwrap().connection;
            (connection.clone(), connection.open_bi().await.unwrap())
        });
        Visitor { connection, key, session: transport::random(), host: 0, send, receive, runtime }
    }

    /// A greeting as a member of `fleet`. It speaks protocol version 1, so it need answer no probes.
    pub(crate) fn hello(&self, fleet: &Fleet) -> wire::Hello {
        let certificate = Token::parse(&fleet.token).unwrap().admit(self.key.public(), "visitor").encoded;
        wire::Hello { certificate, session: self.session, newest_protocol: 1, ..wire::Hello::to("") }
    }

    /// Connects and is admitted as a member.
    pub(crate) fn join(fleet: &Fleet, daemon: &Daemon) -> Visitor {
        let mut visitor = Visitor::connect(daemon);
        visitor.say(frame::Kind::Hello(visitor.hello(fleet)));
        visitor.host = visitor
            .hear(|frame| if let frame::Kind::Hello(hello) = frame { Some(hello.session) } else { None });
        visitor.say(frame::Kind::LinkState(wire::LinkState { period_micros: 50_000, ..Default::default() }));
        visitor
    }

    pub(crate) fn say(&mut self, frame: frame::Kind) {
        self.say_bytes(&frame.into_bytes());
    }

    /// The daemon may close the link before all is written.
    pub(crate) fn say_bytes(&mut self, frame: &[u8]) {
        let _ = self.runtime.block_on(write_frame(&mut self.send, frame));
    }

    /// Reads frames until one is `wanted`.
    pub(crate) fn hear<T>(&mut self, wanted: impl Fn(frame::Kind) -> Option<T>) -> T {
        let read = async {
            loop {
                let bytes = read_frame(&mut self.receive, FRAME_BYTES).await.unwrap();
                if let Some(found) = wire::Frame::decode(&*bytes).unwrap().kind.and_then(&wanted) {
                    return found;
                }
            }
        };
        self.runtime.block_on(async { tokio::time::timeout(PATIENCE, read).await }).unwrap()
    }

    /// Puts a question to the daemon, as a relay would.
    pub(crate) fn relay(&mut self, question: question::Kind) -> answer::Kind {
        let question = wire::Question { kind: Some(question) }.encode_to_vec();
        let request = parcel::Kind::Request(wire::Request { id: 1, question, ..Default::default() });
        let parcel = wire::Parcel { kind: Some(request) }.encode_to_vec();
        self.say(frame::Kind::Routed(wire::Routed {
            from: self.session,
            to: vec![self.host],
            hops_left: 1,
            parcel,
        }));
        self.hear(|frame| {
            let frame::Kind::Routed(routed) = frame else { return None };
            match wire::Parcel::decode(&*routed.parcel).unwrap().kind? {
                parcel::Kind::Response(wire::Response {
                    kind: Some(response::Kind::Answer(answer)), ..
                }) => wire::Answer::decode(&*answer).unwrap().kind,
                _ => None,
            }
        })
    }

    pub(crate) fn report(&mut self) -> wire::Report {
        match self.relay(question::Kind::Survey(wire::Survey {
            values: true,
            details: true,
            ..Default::default()
        })) {
            answer::Kind::Report(report) => report,
            other => panic!("expected a report, not {other:?}"),
        }
    }

    /// Waits for the daemon to close the link, and gives its code.
    pub(crate) fn thrown_out(self) -> Option<CloseCode> {
        self.runtime
            .block_on(async { tokio::time::timeout(PATIENCE, self.connection.closed()).await })
            .unwrap();
        transport::close_code(&self.connection)
    }
}
