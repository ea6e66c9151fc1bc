//! A way to sign in through a provider: whose signatures count, and which mapping applies.

use std::{collections::BTreeSet, fmt, str::FromStr};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{
    choose,
    mappings::MappingName,
    oidc::{OidcSettings, ResponseMode},
};
use crate::model::{
    clock::Time,
    error::{Error, Result},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ProtocolKind {
    Oidc,
    Saml,
}

impl ProtocolKind {
    pub const ALL: [Self; 2] = [Self::Oidc, Self::Saml];

    pub fn parse(text: &str) -> Result<Self> {
        choose("id", text, Self::ALL, Self::as_str)
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Oidc => "oidc",
            Self::Saml => "saml",
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Oidc => "OpenID Connect",
            Self::Saml => "SAML",
        }
    }

    pub fn not_found(self) -> Error {
        Error::not_found("protocol", self)
    }

    /// For a protocol that is there, without its configuration or metadata.
    pub fn not_configured(self, provider: &str) -> Error {
        match self {
            Self::Oidc => Error::not_found("the OpenID Connect configuration of", provider),
            Self::Saml => Error::not_found("the SAML metadata of", provider),
        }
    }

    pub(super) fn lack_of_trust(self) -> &'static str {
        match self {
            Self::Oidc => "has no configuration yet, and so no usable key",
            Self::Saml => "has no metadata yet, and so no usable key",
        }
    }
}

impl FromStr for ProtocolKind {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse(text).map_err(|_| Error::not_found("protocol", text))
    }
}

impl fmt::Display for ProtocolKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Protocol {
    pub mapping: Option<MappingName>,
    /// `None` until its configuration or metadata is written.
    pub trust: Option<Trust>,
}

/// All that is known of a protocol's configuration or metadata without reading its document. It is stored as JSON.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Trust {
    Oidc(OidcSettings),
    Saml(SamlSettings),
}

/// What was found in a JWK set or in SAML metadata.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Keys {
    /// The SHA-256 of the whole document, in hex.
    pub document_digest: String,
    /// Of the keys that can be used.
    pub fingerprints: BTreeSet<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SamlSettings {
    pub entity_id: String,
    pub redirect_endpoint: Option<String>,
    pub xaccount_type: String,
    pub updated_at: Time,
    pub keys: Keys,
}

impl Protocol {
    pub fn oidc(&self) -> Option<&OidcSettings> {
        match &self.trust {
            Some(Trust::Oidc(settings)) => Some(settings),
            Some(Trust::Saml(_)) | None => None,
        }
    }

    pub fn saml(&self) -> Option<&SamlSettings> {
        match &self.trust {
            Some(Trust::Saml(settings)) => Some(settings),
            Some(Trust::Oidc(_)) | None => None,
        }
    }

    /// Importing the same again changes nothing, not even the time.
    pub fn import(&mut self, new: SamlSettings) {
        if self.saml().is_none_or(|old| (&old.keys, &old.xaccount_type) != (&new.keys, &new.xaccount_type)) {
            self.trust = Some(Trust::Saml(new));
        }
    }

    pub(super) fn ends_logins_of(&self, earlier: &Self) -> bool {
        let trusts_less = |before: &Trust| !self.trust.as_ref().is_some_and(|after| after.covers(before));
        self.mapping != earlier.mapping || earlier.trust.as_ref().is_some_and(trusts_less)
    }

    pub fn mapping_id(&self) -> &str {
        self.mapping.as_ref().map_or("", MappingName::as_str)
    }

    pub(super) fn audit_fields(&self) -> Value {
        json!({"mapping_id": self.mapping_id()})
    }
}

impl Trust {
    pub fn keys(&self) -> &Keys {
        match self {
            Self::Oidc(settings) => &settings.keys,
            Self::Saml(settings) => &settings.keys,
        }
    }

    pub fn serves_console(&self) -> bool {
        match self {
            Self::Oidc(settings) => settings.console_request().is_some(),
            Self::Saml(settings) => settings.redirect_endpoint.is_some(),
        }
    }

    /// Whether it accepts all that `earlier` did.
    fn covers(&self, earlier: &Self) -> bool {
        let is_same_party = match (self, earlier) {
            (Self::Oidc(new), Self::Oidc(old)) => {
                (&new.idp_url, &new.client_id, new.access_mode) == (&old.idp_url, &old.client_id, old.access_mode)
            }
            (Self::Saml(new), Self::Saml(old)) => new.entity_id == old.entity_id,
            (Self::Oidc(_) | Self::Saml(_), _) => false,
        };
        is_same_party && earlier.keys().fingerprints.is_subset(&self.keys().fingerprints)
    }

    /// Each follows the words "the protocol oidc" or "the protocol saml".
    pub(super) fn faults(&self) -> Vec<&'static str> {
        let own = match self {
            Self::Oidc(settings) => (settings.response_mode == Some(ResponseMode::Fragment))
                .then_some("has the response_mode fragment, which takes a script; iamd asks for form_post instead"),
            Self::Saml(settings) => settings.redirect_endpoint.is_none().then_some(
                "has no HTTP-Redirect endpoint (https, or http on loopback), so a browser cannot start a sign-in",
            ),
        };
        let keys = self.keys().fingerprints.is_empty().then_some("has no usable key, so nobody can sign in");
        keys.into_iter().chain(own).collect()
    }

    pub(super) fn audit_fields(&self) -> Value {
        match self {
            Self::Oidc(settings) => json!({
                "access_mode": settings.access_mode,
                "idp_url": settings.idp_url,
                "client_id": settings.client_id,
                "authorization_endpoint": settings.authorization_endpoint,
                "scope": settings.scope,
                "response_mode": settings.response_mode,
                "signing_key_sha256": settings.keys.document_digest,
                "signing_key_fingerprints": settings.keys.fingerprints,
            }),
            Self::Saml(settings) => json!({
                "entity_id": settings.entity_id,
                "redirect_endpoint": settings.redirect_endpoint,
                "xaccount_type": settings.xaccount_type,
                "metadata_sha256": settings.keys.document_digest,
                "metadata_fingerprints": settings.keys.fingerprints,
            }),
        }
    }
}
