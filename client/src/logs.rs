//! A daemon's recent log.

use std::time::{Duration, SystemTime};

use aggd_proto::wire::{self, answer, question};

use crate::client::Client;
use crate::error::Error;
use crate::history::earlier;
use crate::view::NodeReport;

/// Far more than a node's whole buffer takes.
const MOST_PAGES: usize = 64;

/// One line of a log. Its text is not yet safe on a terminal.
pub struct LogLine {
    /// By this machine's clock.
    pub time: SystemTime,
    /// Such as `info`.
    pub level: String,
    /// What it says.
    pub text: String,
    /// Lines just before it that left the node's buffer unread.
    pub missed: u64,
}

/// How far one node's log has been read.
pub struct LogReader {
    target: String,
    /// None when the node has to be looked for.
    node: Option<NodeReport>,
    session: u64,
    last_number: u64,
}

impl LogReader {
    /// For the node with this name or id.
    pub fn new(target: &str) -> LogReader {
        LogReader { target: target.to_owned(), node: None, session: 0, last_number: 0 }
    }

    /// The lines that are new. After an error it may be called again, and follows the node over a restart.
    pub async fn read(&mut self, client: &mut Client) -> Result<Vec<LogLine>, Error> {
        let node = match self.node.take() {
            Some(node) => node,
            None => client.survey(wire::Survey::default()).await?.find(&self.target)?.clone(),
        };
        node.require("`logs`")?;
        let mut last = if node.report.session == self.session { self.last_number } else { 0 };
        let mut lines = Vec::new();
        for _ in 0..MOST_PAGES {
            let answer::Kind::Log(page) = client.ask_node(&node, question::Kind::Log(last)).await? else {
                return Err(Error::UnexpectedAnswer { node: node.member.name });
            };
            let now = SystemTime::now();
            for wire::LogLine { number, age_micros, level, text } in page.lines {
                let missed = if last == 0 { 0 } else { number.saturating_sub(last).saturating_sub(1) };
                lines.push(LogLine {
                    time: earlier(now, Duration::from_micros(age_micros)),
                    level,
                    text,
                    missed,
                });
                last = number;
            }
            if !page.has_more {
                break;
            }
        }
        (self.session, self.last_number, self.node) = (node.report.session, last, Some(node));
        Ok(lines)
    }
}
