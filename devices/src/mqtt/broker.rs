//! Where the broker is, and a stream to it.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, io};

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpStream, lookup_host};
use tokio::time::timeout;
use tokio_rustls::TlsConnector;
use tokio_rustls::rustls::ClientConfig;
use tokio_rustls::rustls::pki_types::ServerName;

use super::error::MqttError;

/// For the name lookup, for each address, and for the TLS handshake.
const STEP_TIME: Duration = Duration::from_secs(5);

pub(super) trait Stream: AsyncRead + AsyncWrite + Unpin {}
impl<T: AsyncRead + AsyncWrite + Unpin> Stream for T {}

#[derive(Clone)]
pub(crate) struct Broker {
    /// An IPv6 address has brackets.
    pub(crate) host: String,
    pub(crate) port: u16,
    pub(crate) login: Option<(String, String)>,
    pub(crate) tls: Option<Arc<ClientConfig>>,
}

/// Leaves out the password.
impl fmt::Debug for Broker {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}", self.host, self.port)
    }
}

impl Broker {
    pub(super) async fn dial(&self) -> Result<Box<dyn Stream>, MqttError> {
        let host = self.host.trim_matches(['[', ']']);
        let stream = first_to_answer(in_time(lookup_host((host, self.port))).await?).await?;
        stream.set_nodelay(true)?;
        let Some(tls) = self.tls.clone() else { return Ok(Box::new(stream)) };
        let name = ServerName::try_from(host.to_owned()).map_err(io::Error::other)?;
        Ok(Box::new(in_time(TlsConnector::from(tls).connect(name, stream)).await?))
    }
}

async fn first_to_answer(addresses: impl Iterator<Item = SocketAddr>) -> Result<TcpStream, MqttError> {
    let mut result = Err(MqttError::Silent);
    for address in addresses {
        result = in_time(TcpStream::connect(address)).await;
        if result.is_ok() {
            break;
        }
    }
    result
}

pub(super) async fn in_time<T, E: Into<MqttError>>(
    step: impl Future<Output = Result<T, E>>,
) -> Result<T, MqttError> {
    timeout(STEP_TIME, step).await.map_err(|_| MqttError::Silent)?.map_err(Into::into)
}

#[cfg(test)]
mod tests {
    use std::net::{Ipv6Addr, TcpListener};

    use super::*;

    #[tokio::test]
    async fn a_broker_on_ipv4_only_is_reached_when_its_name_gives_ipv6_first() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        let stream = first_to_answer([(Ipv6Addr::LOCALHOST, address.port()).into(), address].into_iter());
        assert_eq!(stream.await.unwrap().peer_addr().unwrap(), address);
    }
}
