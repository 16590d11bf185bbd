//! A bare HTTP client, and the servers to point it at. `tests/pi` uses these too.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::Stdio;
use std::time::Duration;

pub(crate) use crate::support::Background;
use crate::support::{Daemon, Fleet};

#[derive(Debug)]
pub(crate) struct Reply {
    pub(crate) status: u16,
    pub(crate) head: String,
    pub(crate) body: String,
}

/// Sends `head`, which is a request without its closing blank line.
pub(crate) fn request(address: &str, head: &str) -> Reply {
    let mut stream = TcpStream::connect(address).unwrap();
    stream.set_read_timeout(Some(Duration::from_secs(90))).unwrap();
    stream.write_all(format!("{head}\r\n\r\n").as_bytes()).unwrap();
    let mut reply = String::new();
    stream.read_to_string(&mut reply).unwrap();
    let (head, body) = reply.split_once("\r\n\r\n").unwrap();
    Reply { status: head[9..12].parse().unwrap(), head: head.to_owned(), body: body.to_owned() }
}

pub(crate) fn get(address: &str, path: &str) -> Reply {
    request(address, &format!("GET {path} HTTP/1.1\r\nHost: {address}"))
}

/// Where a daemon with `[http]` serves.
pub(crate) fn http_address(daemon: &Daemon) -> String {
    daemon.wait_for_log("at http://");
    daemon.log().split_once("at http://").unwrap().1.lines().next().unwrap().to_owned()
}

/// Starts `aggctl dashboard`, and gives its address.
pub(crate) fn dashboard(fleet: &Fleet, node: &Daemon) -> (Background, String) {
    let mut command = fleet.aggctl(&[]);
    command.args(["--node", &node.address, "dashboard", "--port", "0"]).stdout(Stdio::piped());
    let mut server = Background::start(command.stderr(Stdio::null()));
    let url = BufReader::new(server.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    (server, url.trim_start_matches("http://").trim_end_matches('/').to_owned())
}
