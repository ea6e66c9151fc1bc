//! From a provider's answer to a person: the checks and then the mapping. It blocks, and does no I/O.

use std::collections::BTreeSet;

use secrecy::{ExposeSecret, SecretString};

use super::saml_message::SamlMessage;
use crate::{
    crypto::{
        federation::{Claims, ExpectedAssertion, ExpectedIdToken, KeySet, Metadata},
        random,
    },
    model::{
        clock::Time,
        credentials::tokens::TokenDigest,
        error::{Code, Error, Result},
        federation::{protocols::ProtocolKind, providers::SsoType, rules::Rules},
        json,
    },
    store::Connection,
};

const EXTERNAL_ID_ATTRIBUTE: &str = "IAM_SAML_Attributes_xUserId";

/// What a provider has sent, with what iamd expects of it beyond the provider's settings.
pub enum Answer {
    /// `token` is an error if the provider sent none.
    IdToken {
        token: Result<SecretString>,
        nonce: Option<String>,
    },
    Saml {
        message: SamlMessage,
        audience: String,
        consumers: Vec<String>,
        request_id: Option<String>,
    },
}

pub struct Verified {
    pub subject: String,
    /// A virtual user's name, or an IAM user's `xuser_id`.
    pub name: String,
    pub group_names: BTreeSet<String>,
    pub session_ends: Option<Time>,
    /// The digest of an assertion, which is good for one login.
    pub proof: Option<TokenDigest>,
}

impl Answer {
    pub fn kind(&self) -> ProtocolKind {
        match self {
            Self::IdToken { .. } => ProtocolKind::Oidc,
            Self::Saml { .. } => ProtocolKind::Saml,
        }
    }

    pub fn verify(self, connection: &Connection, now: Time) -> Result<Verified> {
        let Connection { provider, document, .. } = connection;
        let document = document.as_deref().unwrap_or_default();
        match self {
            Self::IdToken { token, nonce } => {
                let kind = ProtocolKind::Oidc;
                let settings =
                    provider.protocol(kind)?.oidc().ok_or_else(|| kind.not_configured(provider.name.as_str()))?;
                let expected = ExpectedIdToken {
                    issuer: &settings.idp_url,
                    client_id: &settings.client_id,
                    nonce: nonce.as_deref(),
                };
                let claims =
                    KeySet::read(document).map_err(Error::internal)?.check(token?.expose_secret(), &expected, now)?;
                map(connection, claims, "sub")
            }
            Self::Saml { message, audience, consumers, request_id } => {
                let expected = ExpectedAssertion {
                    audience: &audience,
                    consumers: &consumers.iter().map(String::as_str).collect::<Vec<_>>(),
                    request_id: request_id.as_deref(),
                    account_id: &provider.account_id.to_string(),
                    provider_id: provider.name.as_str(),
                };
                let assertion =
                    message.parse()?.check(&Metadata::read(document).map_err(Error::internal)?, &expected, now)?;
                let proof = random::digest(format!("assertion {:?} {:?}", assertion.issuer, assertion.id).as_bytes());
                let mapped = map(connection, assertion.claims, EXTERNAL_ID_ATTRIBUTE)?;
                Ok(Verified { session_ends: assertion.session_ends, proof: Some(proof), ..mapped })
            }
        }
    }
}

/// Without a mapping, an IAM user's `xuser_id` is in the attribute `external_id`.
fn map(connection: &Connection, Claims { subject, attributes }: Claims, external_id: &str) -> Result<Verified> {
    let (name, group_names) = match (&connection.rules, connection.provider.sso_type) {
        (Some(rules), _) => {
            let rules = json::parse(rules, "rules").and_then(Rules::stored).map_err(Error::internal)?;
            let outcome = rules.apply(&attributes)?;
            (
                outcome.name.map_err(|reason| not_mapped(format!("the mapping yields no user: {reason}")))?,
                outcome.groups,
            )
        }
        (None, SsoType::VirtualUser) => return Err(not_mapped("the protocol has no mapping".to_owned())),
        (None, SsoType::IamUser) => match attributes.get(external_id).map(Vec::as_slice) {
            Some([id]) => (id.clone(), BTreeSet::new()),
            _ => return Err(not_mapped(format!("without a mapping, {external_id} must have one value"))),
        },
    };
    Ok(Verified { subject, name, group_names, session_ends: None, proof: None })
}

pub fn not_mapped(message: String) -> Error {
    Error::new(Code::NotMapped, message)
}
