//! Identifiers: UUIDs written as 32 lower-case hex digits.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use uuid::Uuid;

use super::error::Error;

fn parse(text: &str) -> Option<Uuid> {
    let is_digit = |byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f');
    (text.len() == 32 && text.bytes().all(is_digit)).then(|| Uuid::try_parse(text).ok())?
}

macro_rules! ids {
    ($($name:ident: $noun:literal),* $(,)?) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub Uuid);

        impl $name {
            /// Ids grow with time, which keeps inserts at the end of an index.
            pub fn generate() -> Self {
                Self(Uuid::now_v7())
            }

            #[allow(dead_code, reason = "not every kind of id is looked up")]
            pub fn not_found(self) -> Error {
                Error::not_found($noun, self)
            }
        }

        impl From<Uuid> for $name {
            fn from(id: Uuid) -> Self {
                Self(id)
            }
        }

        impl FromStr for $name {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self, Error> {
                parse(text).map(Self).ok_or_else(|| Error::not_found($noun, text))
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.simple().fmt(f)
            }
        }

        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(self.0.simple().encode_lower(&mut Uuid::encode_buffer()))
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let id = parse(&String::deserialize(deserializer)?);
                id.map(Self).ok_or_else(|| serde::de::Error::custom("must be an id: 32 lower-case hex digits"))
            }
        }
    )*};
}

ids! {
    AccountId: "domain",
    EventId: "event",
    GroupId: "group",
    ProjectId: "project",
    RoleId: "role",
    UserId: "user",
}

impl AccountId {
    /// Holds the lockouts and audit events of logins to accounts that do not exist.
    pub const UNKNOWN: Self = Self(Uuid::nil());
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_plain_lower_case_form_is_an_id() {
        let id = UserId(Uuid::from_u128(0xabc));
        assert_eq!(id.to_string().parse::<UserId>().unwrap(), id);
        for text in [id.0.hyphenated().to_string(), id.to_string().to_uppercase(), "é".repeat(16)] {
            assert!(text.parse::<UserId>().is_err(), "{text}");
        }
    }
}
