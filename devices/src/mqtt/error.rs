//! What can go wrong between a node and its broker.

use std::io;
use std::sync::Arc;

use tokio_rustls::rustls::{self, AlertDescription, CertificateError};

/// Why the broker cannot be used, or will not do something.
#[derive(Clone, Debug, thiserror::Error)]
#[expect(missing_docs, reason = "each message describes its variant")]
pub enum MqttError {
    #[error("{0}{advice}", advice = tls_advice(.0))]
    Io(Arc<io::Error>),
    #[error("it does not answer")]
    Silent,
    #[error("it closed the connection; check the port, and `tls` in [mqtt]")]
    Unanswered,
    #[error("the connection is closed")]
    Closed,
    #[error("it ended the connection ({0})")]
    Dismissed(String),
    #[error("it sent something that is not MQTT ({0}); check the port, and `tls` in [mqtt]")]
    Malformed(String),
    #[error("it refuses this version of MQTT")]
    VersionRefused,
    #[error("the login was refused; check username and password in [mqtt]")]
    LoginRefused,
    #[error("it refuses the connection ({0})")]
    ConnectionRefused(String),
    #[error("it refuses the subscription to {topic} ({reason}); check its ACL")]
    SubscriptionRefused { topic: String, reason: String },
    #[error("it refuses messages on {topic} ({reason}); check its ACL")]
    MessageRefused { topic: String, reason: String },
}

impl From<io::Error> for MqttError {
    fn from(error: io::Error) -> MqttError {
        MqttError::Io(error.into())
    }
}

fn tls_advice(error: &io::Error) -> &'static str {
    use CertificateError::{
        BadSignature, ExpiredContext, NotValidForNameContext, NotValidYetContext, UnknownIssuer,
    };
    match error.get_ref().and_then(|inner| inner.downcast_ref()) {
        Some(rustls::Error::InvalidCertificate(why)) => match why {
            UnknownIssuer | BadSignature => "; set `ca_file` in [mqtt] to the CA that signed it",
            NotValidForNameContext { .. } => "; `broker` must be in the certificate's subjectAltName",
            NotValidYetContext { .. } | ExpiredContext { .. } => "; check this host's clock",
            _ => "; the broker needs an X.509 v3 certificate with a subjectAltName, signed by a separate CA",
        },
        Some(rustls::Error::AlertReceived(
            AlertDescription::CertificateRequired
            | AlertDescription::UnknownCA
            | AlertDescription::BadCertificate,
        )) => "; check `cert_file` and `key_file` in [mqtt]",
        None if error.kind() == io::ErrorKind::UnexpectedEof => "; check that this port is for TLS",
        _ => "",
    }
}
