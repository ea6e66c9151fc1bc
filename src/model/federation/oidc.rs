//! A provider's OpenID Connect configuration.

use serde::{Deserialize, Serialize};
use url::{Host, Url};

use super::{choose, protocols::Keys};
use crate::model::{
    error::{Code, Error, Result},
    text::check_line,
};

pub const RESPONSE_TYPE: &str = "id_token";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum OidcAccess {
    Program,
    ProgramConsole,
}

impl OidcAccess {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Program => "program",
            Self::ProgramConsole => "program_console",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ResponseMode {
    FormPost,
    Fragment,
}

impl ResponseMode {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::FormPost => "form_post",
            Self::Fragment => "fragment",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct OidcSettings {
    pub access_mode: OidcAccess,
    pub idp_url: String,
    pub client_id: String,
    pub authorization_endpoint: Option<String>,
    pub scope: Option<String>,
    pub response_mode: Option<ResponseMode>,
    pub keys: Keys,
}

/// The fields as they were sent. `None` leaves one as it is, and `""` clears one that is optional.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct OidcChange {
    pub access_mode: Option<String>,
    pub idp_url: Option<String>,
    pub client_id: Option<String>,
    pub authorization_endpoint: Option<String>,
    pub scope: Option<String>,
    pub response_type: Option<String>,
    pub response_mode: Option<String>,
    pub signing_key: Option<String>,
}

impl OidcSettings {
    /// `keys` are those of the change's `signing_key`, if it has one.
    pub fn changed(old: Option<&Self>, change: &OidcChange, keys: Option<Keys>) -> Result<Self> {
        let required = |field, new: &Option<String>, old: Option<&str>| {
            new.as_deref().or(old).map(str::to_owned).ok_or_else(|| Error::missing(field))
        };
        let optional = |new: &Option<String>, old: Option<&str>| {
            new.as_deref().or(old).filter(|text| !text.is_empty()).map(str::to_owned)
        };
        if change.response_type.as_deref().is_some_and(|text| !["", RESPONSE_TYPE].contains(&text)) {
            return Err(Error::invalid("response_type", format!("must be {RESPONSE_TYPE}")));
        }
        let access = required("access_mode", &change.access_mode, old.map(|old| old.access_mode.as_str()))?;
        let (accesses, modes) =
            ([OidcAccess::Program, OidcAccess::ProgramConsole], [ResponseMode::FormPost, ResponseMode::Fragment]);
        let mode = optional(&change.response_mode, old.and_then(|old| old.response_mode).map(ResponseMode::as_str));
        let settings = Self {
            access_mode: choose("access_mode", &access, accesses, OidcAccess::as_str)?,
            idp_url: required("idp_url", &change.idp_url, old.map(|old| &*old.idp_url))?,
            client_id: required("client_id", &change.client_id, old.map(|old| &*old.client_id))?,
            authorization_endpoint: optional(
                &change.authorization_endpoint,
                old.and_then(|old| old.authorization_endpoint.as_deref()),
            ),
            scope: optional(&change.scope, old.and_then(|old| old.scope.as_deref())),
            response_mode: mode.map(|mode| choose("response_mode", &mode, modes, ResponseMode::as_str)).transpose()?,
            keys: keys.or_else(|| old.map(|old| old.keys.clone())).ok_or_else(|| Error::missing("signing_key"))?,
        };
        settings.check().map(|()| settings)
    }

    fn check(&self) -> Result<()> {
        check_line("idp_url", &self.idp_url, 10..=255)?;
        check_line("client_id", &self.client_id, 5..=255)?;
        self.authorization_endpoint.as_deref().map(check_endpoint).transpose()?;
        self.scope.as_deref().map(check_scope).transpose()?;
        let needed = [("authorization_endpoint", &self.authorization_endpoint), ("scope", &self.scope)];
        match needed.iter().find(|(_, value)| value.is_none() && self.access_mode == OidcAccess::ProgramConsole) {
            Some((field, _)) => Err(Error::in_field(Code::Missing, field, "is required for signing in to the console")),
            None => Ok(()),
        }
    }

    /// The endpoint and the scope, if the console may be signed in to.
    pub fn console_request(&self) -> Option<(&str, &str)> {
        let request = self.authorization_endpoint.as_deref().zip(self.scope.as_deref());
        request.filter(|_| self.access_mode == OidcAccess::ProgramConsole)
    }
}

fn check_endpoint(text: &str) -> Result<()> {
    const FIELD: &str = "authorization_endpoint";
    check_line(FIELD, text, 10..=255)?;
    let url = Url::parse(text).map_err(|error| Error::invalid(FIELD, format!("must be a URL: {error}")))?;
    let is_loopback = url.host().is_some_and(|host| match host {
        Host::Domain(name) => name == "localhost",
        Host::Ipv4(address) => address.is_loopback(),
        Host::Ipv6(address) => address.is_loopback(),
    });
    if url.scheme() != "https" && !(url.scheme() == "http" && is_loopback) {
        return Err(Error::invalid(FIELD, "must start with https://, or with http:// on loopback"));
    }
    if url.fragment().is_some() {
        return Err(Error::invalid(FIELD, "must not have a fragment"));
    }
    Ok(())
}

fn check_scope(text: &str) -> Result<()> {
    check_line("scope", text, 1..=1000)?;
    if text.split_whitespace().count() > 10 || !text.split_whitespace().any(|word| word == "openid") {
        return Err(Error::invalid("scope", "must be 1 to 10 words between spaces, with openid among them"));
    }
    Ok(())
}
