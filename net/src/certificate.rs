//! TLS certificates in libp2p's form, which tie a connection to a key.

use std::sync::Arc;

use aggd_proto::{Key, SecretKey};
use libp2p::identity::PublicKey;
use quinn::rustls::crypto::aws_lc_rs::sign::any_supported_type;
use quinn::rustls::pki_types::{CertificateDer, PrivatePkcs8KeyDer};
use quinn::rustls::sign::{CertifiedKey, SingleCertAndKey};

/// These two are from the libp2p TLS specification.
const EXTENSION: [u64; 9] = [1, 3, 6, 1, 4, 1, 53594, 1, 1];
const SIGNED_PREFIX: &[u8] = b"libp2p-tls-handshake:";

/// Whatever one of the TLS libraries reports.
pub(crate) type TlsError = Box<dyn std::error::Error + Send + Sync>;

/// A certificate for `key`. libp2p's own start in 1975, so a host that boots into 1970 would refuse them.
/// Its own key is Ed25519: a build for size signs with P-256 many times more slowly.
pub(crate) fn generate(key: &SecretKey) -> Result<Arc<SingleCertAndKey>, TlsError> {
    let (identity, tls_key) = (key.to_libp2p(), rcgen::KeyPair::generate_for(&rcgen::PKCS_ED25519)?);
    let signature = identity.sign(&[SIGNED_PREFIX, &tls_key.public_key_der()].concat())?;
    let proof = yasna::encode_der(&(identity.public().encode_protobuf(), signature));
    let mut params = rcgen::CertificateParams::default();
    params.distinguished_name = rcgen::DistinguishedName::new();
    params.not_before = rcgen::date_time_ymd(1969, 1, 1);
    params.custom_extensions.push(rcgen::CustomExtension::from_oid_content(&EXTENSION, proof));
    let certificate = params.self_signed(&tls_key)?.into();
    let signer = any_supported_type(&PrivatePkcs8KeyDer::from(tls_key.serialize_der()).into())?;
    Ok(Arc::new(CertifiedKey::new(vec![certificate], signer).into()))
}

/// The key that the other side of `connection` has proved to hold.
pub(crate) fn key_of(connection: &quinn::Connection) -> Option<Key> {
    let chain = connection.peer_identity()?.downcast::<Vec<CertificateDer<'static>>>().ok()?;
    let peer = libp2p::tls::certificate::parse(chain.first()?).ok()?.peer_id();
    // An Ed25519 key is short enough for its peer id to hold it whole.
    Key::from_libp2p(&PublicKey::try_decode_protobuf(peer.as_ref().digest()).ok()?)
}
