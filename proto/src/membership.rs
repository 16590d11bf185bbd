//! The chain of trust: the operator grants a token, and the token admits a node.

use aggd_core::text;
use data_encoding::BASE64URL_NOPAD;
use prost::Message;

use crate::{Key, SecretKey, Signable, TrustError, wire};

const TOKEN_PREFIX: &str = "aggd1.";
const NAME_CHARACTERS: usize = 64;

/// Why some text cannot be a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant")]
pub enum NameError {
    #[error("it is empty")]
    Empty,
    #[error("it is longer than {NAME_CHARACTERS} characters")]
    TooLong,
    #[error("it holds a control character")]
    ControlCharacter,
    #[error("it starts or ends with a space")]
    Untrimmed,
}

/// Checks the name of a node, a program or a sensor, or the label of a token.
pub fn check_name(name: &str) -> Result<(), NameError> {
    if name.is_empty() {
        Err(NameError::Empty)
    } else if name.chars().count() > NAME_CHARACTERS {
        Err(NameError::TooLong)
    } else if text::printable(name) != name {
        Err(NameError::ControlCharacter)
    } else if name.trim() != name {
        Err(NameError::Untrimmed)
    } else {
        Ok(())
    }
}

/// The right to join a fleet. It is a secret, so it has no `Debug` or `Display`.
#[derive(Clone)]
pub struct Token {
    operator: Key,
    label: String,
    grant: Vec<u8>,
    secret: SecretKey,
}

impl Token {
    /// Makes `secret` a token of `operator`'s fleet.
    pub fn grant(operator: &SecretKey, secret: SecretKey, label: &str) -> Token {
        let grant = wire::Grant { token: secret.public().to_vec(), label: label.to_owned() }.sign(operator);
        Token { operator: operator.public(), label: label.to_owned(), grant, secret }
    }

    /// Reads what [`Token::expose`] wrote. White space, as an editor or a mail program adds it, is ignored.
    pub fn parse(text: &str) -> Result<Token, TrustError> {
        let text: String = text.split_whitespace().collect();
        let bytes =
            text.strip_prefix(TOKEN_PREFIX).and_then(|rest| BASE64URL_NOPAD.decode(rest.as_bytes()).ok());
        let token = bytes.and_then(|bytes| wire::Token::decode(&*bytes).ok()).ok_or(TrustError::Damaged)?;
        let (grant, operator) = wire::Grant::open(&token.grant)?;
        let secret = SecretKey::from_bytes(&token.secret)
            .filter(|secret| secret.public().to_vec() == grant.token)
            .ok_or(TrustError::Damaged)?;
        Ok(Token { operator, label: grant.label, grant: token.grant, secret })
    }

    /// The token as one word, secret included.
    pub fn expose(&self) -> String {
        let token = wire::Token { grant: self.grant.clone(), secret: self.secret.expose() };
        format!("{TOKEN_PREFIX}{}", BASE64URL_NOPAD.encode(&token.encode_to_vec()))
    }

    /// The operator's key, which names the fleet.
    pub fn operator(&self) -> Key {
        self.operator
    }

    /// The key by which it is revoked.
    pub fn key(&self) -> Key {
        self.secret.public()
    }

    /// Makes the node with the key `node` a member, under `name`.
    pub fn admit(&self, node: Key, name: &str) -> Certificate {
        let admission = wire::Admission { node: node.to_vec(), name: name.to_owned() }.sign(&self.secret);
        Certificate {
            operator: self.operator,
            token: self.key(),
            label: self.label.clone(),
            node,
            name: name.to_owned(),
            encoded: wire::Certificate { grant: self.grant.clone(), admission }.encode_to_vec(),
        }
    }
}

/// Proof that a key belongs to a member. Only [`Token::admit`] and [`Certificate::verify`] make one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Certificate {
    /// The fleet.
    pub operator: Key,
    /// The token that admitted the node.
    pub token: Key,
    /// That token's label.
    pub label: String,
    /// The node's key.
    pub node: Key,
    /// The node's name.
    pub name: String,
    /// As it travels.
    pub encoded: Vec<u8>,
}

impl Certificate {
    /// Checks that `encoded` leads back to `operator`. Revocations are for the caller to check.
    pub fn verify(encoded: &[u8], operator: Key) -> Result<Certificate, TrustError> {
        let chain = wire::Certificate::decode(encoded).map_err(|_| TrustError::Damaged)?;
        let grant = wire::Grant::open_from(&chain.grant, operator)?;
        let token = Key::from_bytes(&grant.token).ok_or(TrustError::Damaged)?;
        let wire::Admission { node, name } = wire::Admission::open_from(&chain.admission, token)?;
        let node = Key::from_bytes(&node).filter(|_| check_name(&name).is_ok()).ok_or(TrustError::Damaged)?;
        Ok(Certificate { operator, token, label: grant.label, node, name, encoded: encoded.to_vec() })
    }

    /// The node as reports and adverts name it.
    pub fn member(&self) -> wire::Member {
        wire::Member {
            key: self.node.to_vec(),
            name: self.name.clone(),
            token: self.token.to_vec(),
            label: self.label.clone(),
        }
    }
}

impl wire::Member {
    /// Whether its keys and names have the form of keys and names.
    pub fn is_well_formed(&self) -> bool {
        [&self.key, &self.token].iter().all(|key| Key::from_bytes(key).is_some())
            && [&self.name, &self.label].iter().all(|name| check_name(name).is_ok())
    }

    /// Its device id; 0 if it is not well formed.
    pub fn id(&self) -> aggd_core::DeviceId {
        Key::from_bytes(&self.key).map_or(0, Key::device_id)
    }
}
