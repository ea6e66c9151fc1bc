//! Identifiers: UUIDs written as 32 lower-case hex digits.

use std::{
    fmt,
    str::FromStr,
    sync::{
        LazyLock,
        atomic::{AtomicU64, Ordering},
    },
};

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use uuid::Uuid;

use super::{clock::Time, error::Error};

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
            #[allow(dead_code, reason = "an event's id is made from its time")]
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
    AgencyId: "agency",
    EventId: "event",
    GroupId: "group",
    MailId: "mail",
    ProjectId: "project",
    ProviderId: "identity provider",
    RoleId: "role",
    UserId: "user",
}

impl AccountId {
    /// Holds the lockouts and audit events of logins to accounts that do not exist.
    pub const UNKNOWN: Self = Self(Uuid::nil());
}

/// A version 7 UUID of the event's time, to the microsecond, so that a span of time is a range of ids.
impl EventId {
    /// Those of one process and one instant are in the order of their making.
    pub fn at(time: Time) -> Self {
        static SEQUENCE: LazyLock<AtomicU64> = LazyLock::new(|| AtomicU64::new(rand::random::<u64>() >> 3));
        Self(Uuid::from_u128(Self::floor(time).0.as_u128() | u128::from(SEQUENCE.fetch_add(1, Ordering::Relaxed))))
    }

    /// The lowest id that an event at `time` can have.
    pub fn floor(time: Time) -> Self {
        let micros = u128::from(time.timestamp_micros().clamp(0, (1000 << 48) - 1).cast_unsigned());
        let (version, variant) = (7 << 76, 0b10 << 62);
        Self(Uuid::from_u128((micros / 1000) << 80 | version | (micros % 1000) << 64 | variant))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn event_ids_are_in_order_of_time_and_then_of_making() {
        let [early, late] =
            [999, 1000].map(|micros| Time::from_timestamp_micros(1_800_000_000_000_000 + micros).unwrap());
        let last = EventId::at(late);

        let ids = [EventId::floor(early), EventId::at(early), EventId::at(early), EventId::floor(late), last];

        assert!(ids.is_sorted_by(|a, b| a < b), "{ids:?}");
        assert_eq!(last.0.get_timestamp().unwrap().to_unix(), (1_800_000_000, 1_000_000));
        assert!(EventId::floor(Time::MIN_UTC) < last && last < EventId::floor(Time::MAX_UTC));
    }

    #[test]
    fn only_the_plain_lower_case_form_is_an_id() {
        let id = UserId(Uuid::from_u128(0xabc));
        assert_eq!(id.to_string().parse::<UserId>().unwrap(), id);
        for text in [id.0.hyphenated().to_string(), id.to_string().to_uppercase(), "é".repeat(16)] {
            assert!(text.parse::<UserId>().is_err(), "{text}");
        }
    }
}
