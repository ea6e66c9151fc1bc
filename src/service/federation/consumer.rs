//! iamd as providers see it: its entity id, and the URLs to which they send their answers.

use crate::{
    crypto::federation::ServiceProvider,
    model::{
        error::{Error, Result},
        federation::protocols::ProtocolKind,
    },
    service::Iam,
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Consumer {
    Unsolicited,
    Post,
    Ecp,
    ConsoleSaml,
    ConsoleOidc,
}

impl Consumer {
    pub fn of_console(kind: ProtocolKind) -> Self {
        match kind {
            ProtocolKind::Oidc => Self::ConsoleOidc,
            ProtocolKind::Saml => Self::ConsoleSaml,
        }
    }

    pub fn is_of_console(path: &str) -> bool {
        ProtocolKind::ALL.iter().any(|kind| Self::of_console(*kind).path() == path)
    }

    pub fn path(self) -> &'static str {
        match self {
            Self::Unsolicited => "/v3.0/OS-FEDERATION/tokens",
            Self::Post => "/v3-ext/auth/OS-FEDERATION/SSO/SAML2/POST",
            Self::Ecp => "/v3-ext/auth/OS-FEDERATION/SSO/SAML2/ECP",
            Self::ConsoleSaml => "/console/sso/saml",
            Self::ConsoleOidc => "/console/sso/oidc",
        }
    }
}

impl Iam {
    /// No request has a say in it, or an assertion for another service would do with a `Host` to match.
    pub fn entity_id(&self) -> Result<&str> {
        self.node.own_url.get().map(String::as_str).ok_or_else(|| Error::internal("only a server takes logins"))
    }

    pub fn consumer_url(&self, consumer: Consumer) -> Result<String> {
        Ok(format!("{}{}", self.entity_id()?, consumer.path()))
    }

    pub(super) fn service_provider(&self) -> Result<ServiceProvider<'_>> {
        self.entity_id().map(|entity_id| ServiceProvider { entity_id })
    }

    pub fn own_saml_metadata(&self) -> Result<String> {
        let (api, console) = (self.consumer_url(Consumer::Post)?, self.consumer_url(Consumer::ConsoleSaml)?);
        Ok(self.service_provider()?.metadata(&[&api, &console], &self.consumer_url(Consumer::Ecp)?))
    }
}
