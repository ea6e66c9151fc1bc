//! The client addresses from which an account may be used, as an administrator typed them.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use super::address_ranges::{AddressRange, AddressRanges};
use crate::model::{
    access::actions::Action,
    error::{Code, Error, Result},
    text::check_line,
};

pub const MOST_ENTRIES: usize = 200;
const ALL_OF_IPV4: &str = "0.0.0.0-255.255.255.255";

/// A way into an account. Each has a list of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channel {
    Api,
    Console,
}

impl Channel {
    pub const ALL: [Self; 2] = [Self::Api, Self::Console];

    pub fn noun(self) -> &'static str {
        match self {
            Self::Api => "API",
            Self::Console => "console",
        }
    }

    pub fn refusal(self, address: Option<IpAddr>) -> Error {
        let address = address.map_or_else(|| "an unknown address".to_owned(), |address| address.to_string());
        Error::new(
            Code::AddressRefused,
            format!("the account's address list does not allow the {} to be used from {address}", self.noun()),
        )
    }
}

impl Action {
    pub fn to_get_address_list(channel: Channel) -> Self {
        match channel {
            Channel::Api => Self::GetApiAclPolicy,
            Channel::Console => Self::GetConsoleAclPolicy,
        }
    }

    pub fn to_update_address_list(channel: Channel) -> Self {
        match channel {
            Channel::Api => Self::UpdateApiAclPolicy,
            Channel::Console => Self::UpdateConsoleAclPolicy,
        }
    }
}

/// Where the API shows an entry. It has no bearing on what the entry may be, or on what it allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Section {
    Netmasks,
    Ranges,
    NetmasksIpv6,
    RangesIpv6,
}

/// Stored as JSON under these field names.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AddressEntry {
    section: Section,
    address: String,
    description: String,
}

impl AddressEntry {
    /// `address` is one address, a CIDR block or a range. `fields` name it and the description in a refusal. Without a
    /// `section`, the entry gets the one that fits its form.
    pub fn parse(section: Option<Section>, address: String, description: String, fields: [&str; 2]) -> Result<Self> {
        let range = AddressRange::parse(&address).map_err(|complaint| Error::invalid(fields[0], complaint))?;
        check_line(fields[1], &description, 0..=255)?;
        let section = section.unwrap_or(match (address.contains('-'), range.is_ipv6()) {
            (false, false) => Section::Netmasks,
            (true, false) => Section::Ranges,
            (false, true) => Section::NetmasksIpv6,
            (true, true) => Section::RangesIpv6,
        });
        Ok(Self { section, address, description })
    }

    pub fn section(&self) -> Section {
        self.section
    }

    pub fn address(&self) -> &str {
        &self.address
    }

    pub fn description(&self) -> &str {
        &self.description
    }
}

/// In the order of their sections, and within one as they were given.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AddressList(Vec<AddressEntry>);

impl Default for AddressList {
    fn default() -> Self {
        Self(vec![AddressEntry {
            section: Section::Ranges,
            address: ALL_OF_IPV4.to_owned(),
            description: String::new(),
        }])
    }
}

impl AddressList {
    pub fn new(field: &str, mut entries: Vec<AddressEntry>) -> Result<Self> {
        if entries.is_empty() {
            let complaint = format!("must have an entry; {ALL_OF_IPV4} allows every address");
            return Err(Error::in_field(Code::Missing, field, complaint));
        }
        if entries.len() > MOST_ENTRIES {
            let complaint = format!("must have at most {MOST_ENTRIES} entries, not {}", entries.len());
            return Err(Error::invalid(field, complaint));
        }
        entries.sort_by_key(AddressEntry::section);
        Ok(Self(entries))
    }

    pub fn entries(&self) -> &[AddressEntry] {
        &self.0
    }

    /// Each entry's address, and its description after a space.
    pub fn lines(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|entry| format!("{} {}", entry.address, entry.description).trim_end().to_owned())
    }

    pub fn ranges(&self) -> AddressRanges {
        AddressRanges::new(self.0.iter().filter_map(|entry| AddressRange::parse(&entry.address).ok()).collect())
    }
}
