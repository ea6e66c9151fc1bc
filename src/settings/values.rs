//! The values that settings take.

use std::{
    net::{IpAddr, SocketAddr},
    num::{NonZeroU16, NonZeroUsize},
    path::PathBuf,
    str::FromStr,
};

use ipnet::IpNet;
use serde::{
    Deserialize, Deserializer,
    de::{DeserializeOwned, Error},
};
use tracing::level_filters::LevelFilter;
use url::Url;

use crate::model::text::Label;

/// What a single key can hold.
pub(super) trait Value: DeserializeOwned {
    /// Follows "must be" in an error. The deserializer's own error is dropped, because it quotes the value.
    const EXPECTED: &str;

    fn is_valid(&self) -> bool {
        true
    }
}

macro_rules! values {
    ($($kind:ty => $expected:literal),* $(,)?) => {
        $(impl Value for $kind { const EXPECTED: &str = $expected; })*
    };
}

values! {
    String => "a text",
    bool => "true or false",
    u16 => "a whole number from 0 to 65535",
    u32 => "a whole number from 0 to 4294967295",
    usize => "a whole number",
    NonZeroU16 => "a whole number from 1 to 65535",
    NonZeroUsize => "a whole number, 1 or more",
    SocketAddr => "an IP address and a port, such as 127.0.0.1:5080",
    List<Region> => "a list of names, each at most 32 ASCII letters, digits and hyphens",
    List<Network> => "a list of addresses or networks, such as 10.0.0.0/8",
    PublicUrl => "a URL with no path, such as https://iam.example.org",
    LogFormat => "text or json",
    LogLevel => "off, error, warn, info, debug or trace",
}

impl Value for PathBuf {
    const EXPECTED: &str = "a path, not a URL or the contents of a file";

    /// Messages show paths, which a URL with a password or a private key must not pass for.
    fn is_valid(&self) -> bool {
        !["://", "\n", "-----BEGIN"].iter().any(|sign| self.to_string_lossy().contains(sign))
    }
}

/// An array in the file, and a text with commas in the environment.
#[derive(Clone, Debug)]
pub struct List<T>(pub Vec<T>);

impl<T> Default for List<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'de, T: FromStr> Deserialize<'de> for List<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged)]
        enum Written {
            Array(Vec<String>),
            Text(String),
        }
        let items = match Written::deserialize(deserializer)? {
            Written::Array(items) => items,
            Written::Text(text) => text.split(',').map(str::to_owned).collect(),
        };
        let items = items.iter().map(|item| item.trim()).filter(|item| !item.is_empty());
        items.map(str::parse).collect::<Result<_, _>>().map(Self).map_err(|_| D::Error::custom("a wrong item"))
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
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        if text.len() > 32 || !text.chars().all(|c| c.is_ascii_alphanumeric() || c == '-') {
            return Err(());
        }
        Ok(Self(Label::stored(text.to_owned())))
    }
}

#[derive(Clone, Debug)]
pub struct Network(IpNet);

impl FromStr for Network {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let network = text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
        network.map(Self).map_err(drop)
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
        let url = url.ok_or(Self::EXPECTED)?;
        Ok(Self(url.origin().ascii_serialization()))
    }
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LogFormat {
    Text,
    Json,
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
        text.parse().map(Self).map_err(|_| Self::EXPECTED)
    }
}
