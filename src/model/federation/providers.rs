//! An identity provider with its protocols.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::{
    check_id, choose,
    mappings::MappingName,
    protocols::{Protocol, ProtocolKind, Trust},
};
use crate::model::{
    audit::{Audited, Event, Target},
    error::{Code, Error, Result},
    ids::{AccountId, ProviderId},
    text::{Description, assign, validated_text},
};

pub const MOST_PROVIDERS: i32 = 100;

validated_text! {
    /// A provider's id in the API. A login names no account, so it is unique across them.
    ProviderName
}

impl ProviderName {
    pub fn parse(text: String) -> Result<Self> {
        check_id(&text, 64).map(|()| Self(text))
    }

    pub fn key_of(text: &str) -> String {
        text.to_ascii_lowercase()
    }

    pub fn not_found(text: &str) -> Error {
        Error::not_found("identity provider", text)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SsoType {
    /// People are no users of the account; a mapping gives them a name and groups.
    VirtualUser,
    /// People sign in as the user whose `xuser_id` is theirs.
    IamUser,
}

impl SsoType {
    pub fn parse(text: &str) -> Result<Self> {
        choose("sso_type", text, [Self::VirtualUser, Self::IamUser], Self::as_str)
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Self::VirtualUser => "virtual_user_sso",
            Self::IamUser => "iam_user_sso",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Provider {
    pub account_id: AccountId,
    pub id: ProviderId,
    pub name: ProviderName,
    pub sso_type: SsoType,
    pub description: Description,
    pub enabled: bool,
    pub protocols: BTreeMap<ProtocolKind, Protocol>,
}

#[derive(Clone, Debug, Default)]
pub struct ProviderChange {
    pub sso_type: Option<SsoType>,
    pub description: Option<Description>,
    pub enabled: Option<bool>,
}

impl ProviderChange {
    pub fn parse(sso_type: Option<String>, description: Option<String>, enabled: Option<bool>) -> Result<Self> {
        Ok(Self {
            sso_type: sso_type.filter(|text| !text.is_empty()).as_deref().map(SsoType::parse).transpose()?,
            description: description.map(|text| Description::parse("description", text)).transpose()?,
            enabled,
        })
    }
}

impl Provider {
    pub fn new(account_id: AccountId, name: ProviderName, details: ProviderChange) -> Self {
        Self {
            account_id,
            id: ProviderId::generate(),
            name,
            sso_type: details.sso_type.unwrap_or(SsoType::VirtualUser),
            description: details.description.unwrap_or_default(),
            enabled: details.enabled.unwrap_or_default(),
            protocols: BTreeMap::new(),
        }
    }

    pub fn apply(&mut self, change: ProviderChange) -> Result<()> {
        if change.sso_type.is_some_and(|wanted| wanted != self.sso_type) {
            return Err(Error::invalid("sso_type", format!("is fixed at creation, as {}", self.sso_type.as_str())));
        }
        assign(&mut self.description, change.description);
        assign(&mut self.enabled, change.enabled);
        Ok(())
    }

    pub fn protocol(&self, kind: ProtocolKind) -> Result<&Protocol> {
        self.protocols.get(&kind).ok_or_else(|| kind.not_found())
    }

    pub fn protocol_mut(&mut self, kind: ProtocolKind) -> Result<&mut Protocol> {
        self.protocols.get_mut(&kind).ok_or_else(|| kind.not_found())
    }

    pub fn add_protocol(&mut self, kind: ProtocolKind, mapping: Option<MappingName>) -> Result<()> {
        if self.protocols.contains_key(&kind) {
            return Err(Error::new(Code::Conflict, format!("the provider has the protocol {kind} already")));
        }
        self.protocols.insert(kind, Protocol { mapping, trust: None });
        Ok(())
    }

    /// Each once.
    pub fn mappings(&self) -> Vec<&MappingName> {
        let mut names: Vec<_> = self.protocols.values().filter_map(|protocol| protocol.mapping.as_ref()).collect();
        names.dedup();
        names
    }

    pub fn uses(&self, mapping: &MappingName) -> bool {
        self.mappings().contains(&mapping)
    }

    /// The mapping that Terraform makes for a provider, and never deletes.
    pub fn own_mapping(&self) -> MappingName {
        MappingName::stored(format!("mapping_{}", self.name))
    }

    /// The protocols by which people can sign in to the console now.
    pub fn console_protocols(&self) -> impl Iterator<Item = ProtocolKind> {
        let is_ready = |protocol: &Protocol| protocol.trust.as_ref().is_some_and(Trust::serves_console);
        self.protocols.iter().filter(move |(_, protocol)| self.enabled && is_ready(protocol)).map(|(kind, _)| *kind)
    }

    /// Whether a login that `earlier` allowed may be one that this would refuse, or map otherwise.
    pub fn ends_logins_of(&self, earlier: &Self) -> bool {
        let has_ended = |(kind, before)| self.protocols.get(kind).is_none_or(|after| after.ends_logins_of(before));
        (earlier.enabled && !self.enabled) || earlier.protocols.iter().any(has_ended)
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for (kind, protocol) in &self.protocols {
            let mut faults = protocol.trust.as_ref().map_or_else(|| vec![kind.lack_of_trust()], Trust::faults);
            if protocol.mapping.is_none() && self.sso_type == SsoType::VirtualUser {
                faults.push("has no mapping, so nobody can sign in");
            }
            warnings.extend(faults.iter().map(|fault| format!("the protocol {kind} {fault}")));
        }
        warnings
    }

    /// What the trail shows of the way from `earlier` to this.
    pub fn events_since(&self, earlier: &Self) -> Vec<Event> {
        let mut events = vec![Event::updated(earlier, self)];
        for kind in ProtocolKind::ALL {
            let target = Target::new("protocol", format!("{}/{kind}", self.name), format!("{}/{kind}", self.name));
            let (before, after) = (earlier.protocols.get(&kind), self.protocols.get(&kind));
            let verb = match (before, after) {
                (None, _) => "create",
                (_, None) => "delete",
                _ => "update",
            };
            let fields = |it: Option<&Protocol>| it.map_or(Value::Null, Protocol::audit_fields);
            events.push(Event::new(verb, target).with_changes(&fields(before), &fields(after)));
            if let Some(trust) = after.and_then(|after| after.trust.as_ref()) {
                let old = before.and_then(|before| before.trust.as_ref()).map_or(Value::Null, Trust::audit_fields);
                events.push(Event::new("update", self.target()).with_changes(&old, &trust.audit_fields()));
            }
        }
        events.retain(|event| !event.changes.is_empty());
        events
    }
}

impl Audited for Provider {
    fn target(&self) -> Target {
        Target::new("identity_provider", &self.name, &self.name)
    }

    fn fields(&self) -> Value {
        json!({"sso_type": self.sso_type.as_str(), "description": self.description, "enabled": self.enabled})
    }
}
