//! The values that settings take, beyond numbers and text.

use std::{net::IpAddr, str::FromStr};

use ipnet::IpNet;
use serde::{Deserialize, Deserializer, de::Error};
use tracing::level_filters::LevelFilter;
use url::Url;

use crate::model::text::Label;

/// An array in the file, and a text with commas in the environment.
#[derive(Clone, Debug)]
pub struct List<T>(pub Vec<T>);

impl<T> Default for List<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'de, T: FromStr<Err = String>> Deserialize<'de> for List<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "expected a list of texts")]
        enum Written {
            Array(Vec<String>),
            Text(String),
        }
        let items = match Written::deserialize(deserializer)? {
            Written::Array(items) => items,
            Written::Text(text) => text.split(',').map(str::to_owned).collect(),
        };
        let items = items.iter().map(|item| item.trim()).filter(|item| !item.is_empty());
        items.map(|item| item.parse().map_err(D::Error::custom)).collect::<Result<_, _>>().map(Self)
    }
}

/// No underscore, which ends the region in a sub-project's name.
#[derive(Clone, Debug)]
pub struct Region(pub Label);

impl Default for Region {
    fn default() -> Self {
        Self(Label::stored("eu-de".to_owned()))
    }
}

impl FromStr for Region {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.len() > 32 || !text.chars().all(|c| c.is_ascii_alphanumeric() || c == '-') {
            return Err(format!("the region {text:?} must be at most 32 ASCII letters, digits and hyphens"));
        }
        Ok(Self(Label::stored(text.to_owned())))
    }
}

#[derive(Clone, Debug)]
pub struct Network(IpNet);

impl FromStr for Network {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let network = text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
        network.map(Self).map_err(|_| format!("{text:?} is not an address or a network such as 10.0.0.0/8"))
    }
}

impl List<Network> {
    pub fn contains(&self, address: IpAddr) -> bool {
        self.0.iter().any(|network| network.0.contains(&address))
    }
}

/// A scheme, a host and perhaps a port. Clients drop a path, so iamd is served at the root.
#[derive(Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct PublicUrl(pub String);

impl TryFrom<String> for PublicUrl {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let is_root = |url: &Url| format!("{}/", url.origin().ascii_serialization()) == url.as_str();
        let url = Url::parse(&text).ok().filter(|url| matches!(url.scheme(), "http" | "https") && is_root(url));
        let url = url.ok_or("expected a URL with no path, such as https://iam.example.org,")?;
        Ok(Self(url.origin().ascii_serialization()))
    }
}

#[derive(Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct LogLevel(pub LevelFilter);

impl Default for LogLevel {
    fn default() -> Self {
        Self(LevelFilter::INFO)
    }
}

impl TryFrom<String> for LogLevel {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse().map(Self).map_err(|_| "expected off, error, warn, info, debug or trace")
    }
}
