//! Whom a node trusts to be its broker, and how it proves itself.

use std::sync::Arc;

use tokio_rustls::rustls::crypto::aws_lc_rs;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::{ClientConfig, RootCertStore};

use super::mistake::Mistake;

/// The content of each, in PEM.
pub(super) struct Files {
    pub(super) ca: Option<String>,
    pub(super) certificate: Option<String>,
    pub(super) key: Option<String>,
}

pub(super) fn client(files: Files) -> Result<Arc<ClientConfig>, Mistake> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(match &files.ca {
        Some(pem) => certificates(pem, "ca_file")?,
        None => rustls_native_certs::load_native_certs().certs,
    });
    if roots.is_empty() {
        return Err(if files.ca.is_some() {
            Mistake::NoCertificate("ca_file")
        } else {
            Mistake::NoSystemRoots
        });
    }
    let builder = ClientConfig::builder_with_provider(aws_lc_rs::default_provider().into());
    let builder = builder.with_safe_default_protocol_versions()?.with_root_certificates(roots);
    let config = match (files.certificate, files.key) {
        (None, None) => builder.with_no_client_auth(),
        (Some(certificate), Some(key)) => {
            let key = PrivateKeyDer::from_pem_slice(key.as_bytes()).map_err(|_| Mistake::NoPrivateKey)?;
            builder.with_client_auth_cert(certificates(&certificate, "cert_file")?, key)?
        }
        (Some(_), None) => return Err(Mistake::Unpaired { key: "cert_file", partner: "key_file" }),
        (None, Some(_)) => return Err(Mistake::Unpaired { key: "key_file", partner: "cert_file" }),
    };
    Ok(config.into())
}

fn certificates(pem: &str, key: &'static str) -> Result<Vec<CertificateDer<'static>>, Mistake> {
    let all = CertificateDer::pem_slice_iter(pem.as_bytes()).collect::<Result<Vec<_>, _>>();
    all.ok().filter(|all| !all.is_empty()).ok_or(Mistake::NoCertificate(key))
}
