//! An agency lends roles in its account to another account, which it trusts.

use chrono::TimeDelta;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use uuid::Uuid;

use super::{
    grants::HeldRole,
    roles::{AGENT_OPERATOR, SECURITY_ADMINISTRATOR},
};
use crate::model::{
    accounts::Account,
    audit::{Audited, Target},
    clock::Time,
    credentials::logins::Reference,
    error::{Error, Result},
    ids::{AccountId, AgencyId},
    text::{Description, Label, assign, fold},
};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Agency {
    pub account_id: AccountId,
    pub id: AgencyId,
    pub name: Label,
    pub description: Description,
    pub trusted: Trusted,
    /// Its credentials are valid while they carry this number. It is random, so that none comes back.
    pub epoch: i64,
    pub duration: Duration,
    pub created_at: Time,
    pub expires_at: Option<Time>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trusted {
    pub id: AccountId,
    pub name: Label,
    /// A service of the cloud, which iamd does not run. Nobody can assume such an agency.
    pub is_service: bool,
}

impl Trusted {
    pub fn account(account: &Account) -> Self {
        Self { id: account.id, name: account.name.clone(), is_service: false }
    }

    /// For a name that is no account's.
    pub fn service(name: &str) -> Option<Self> {
        let name = Label::parse("name", name.to_owned()).ok().filter(|name| name.key().starts_with("op_svc_"))?;
        let id = Uuid::from_slice(&Sha256::digest(name.key())[..16]).ok()?;
        Some(Self { id: id.into(), name, is_service: true })
    }

    pub fn is_named_by(&self, reference: &Reference) -> bool {
        match reference {
            Reference::Id(id) => *id == self.id.to_string(),
            Reference::Name(name) => fold(name) == self.name.key(),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Duration {
    #[default]
    Forever,
    Days(u16),
}

impl Duration {
    pub fn parse(text: &str) -> Result<Self> {
        match (text, text.parse()) {
            ("FOREVER", _) => Ok(Self::Forever),
            ("ONEDAY", _) => Ok(Self::Days(1)),
            (_, Ok(days @ 1..=3650)) if !text.starts_with('+') => Ok(Self::Days(days)),
            _ => Err(Error::invalid("duration", "must be FOREVER, ONEDAY, or a number of days from 1 to 3650")),
        }
    }

    pub fn days(self) -> Option<u16> {
        match self {
            Self::Forever => None,
            Self::Days(days) => Some(days),
        }
    }

    /// The cloud takes days, and answers in hours.
    pub fn in_hours(self) -> String {
        self.days().map_or_else(|| "FOREVER".to_owned(), |days| (u32::from(days) * 24).to_string())
    }

    fn end(self, start: Time) -> Option<Time> {
        self.days().map(|days| start + TimeDelta::days(days.into()))
    }
}

#[derive(Debug, Default)]
pub struct AgencyChange {
    pub name: Option<Label>,
    pub description: Option<Description>,
    pub trusted: Option<Reference>,
    pub duration: Option<DurationChange>,
}

#[derive(Debug)]
pub enum DurationChange {
    /// It runs from now on.
    Set(Duration),
    /// From a reply that was sent back, where it is in hours unless it was edited.
    Echoed(String),
}

impl Agency {
    pub fn parse_name(text: String) -> Result<Label> {
        if text.contains('/') {
            return Err(Error::invalid("name", "must not contain a slash"));
        }
        Label::parse("name", text)
    }

    pub fn new(account_id: AccountId, details: &AgencyChange, trusted: Trusted, now: Time) -> Result<Self> {
        let blank = Self {
            account_id,
            id: AgencyId::generate(),
            name: details.name.clone().ok_or_else(|| Error::missing("name"))?,
            description: Description::default(),
            trusted,
            epoch: rand::random(),
            duration: Duration::Forever,
            created_at: now,
            expires_at: None,
        };
        blank.changed(details, None, now)
    }

    /// `trusted` is whom `change` names, if that is someone new.
    pub fn changed(&self, change: &AgencyChange, trusted: Option<Trusted>, now: Time) -> Result<Self> {
        if change.name.as_ref().is_some_and(|name| *name != self.name) {
            return Err(Error::invalid("name", "of an agency cannot be changed"));
        }
        let mut agency = self.clone();
        assign(&mut agency.description, change.description.clone());
        if let Some(trusted) = trusted {
            (agency.trusted, agency.epoch) = (trusted, rand::random());
        }
        let duration = match &change.duration {
            Some(DurationChange::Set(duration)) => Some(*duration),
            Some(DurationChange::Echoed(text)) if *text != self.duration.in_hours() => Some(Duration::parse(text)?),
            Some(DurationChange::Echoed(_)) | None => None,
        };
        if let Some(duration) = duration {
            (agency.duration, agency.expires_at) = (duration, duration.end(now));
        }
        Ok(agency)
    }

    /// Whether the change from `before` lends the roles to someone else, or for another time.
    pub fn changes_access(&self, before: &Self) -> bool {
        (self.epoch, self.expires_at) != (before.epoch, before.expires_at)
    }

    pub fn trusts(&self, account: AccountId) -> bool {
        !self.trusted.is_service && self.trusted.id == account
    }

    pub fn is_expired(&self, now: Time) -> bool {
        self.expires_at.is_some_and(|expiry| expiry <= now)
    }

    pub fn check_may_hold(role: &HeldRole) -> Result<()> {
        if [SECURITY_ADMINISTRATOR, AGENT_OPERATOR].contains(&role.id) {
            return Err(Error::forbidden(format!("an agency cannot hold the role {}", role.name)));
        }
        Ok(())
    }
}

impl Audited for Agency {
    fn target(&self) -> Target {
        Target::new("agency", self.id, &self.name)
    }

    fn fields(&self) -> Value {
        json!({
            "name": self.name,
            "description": self.description,
            "trust_domain_id": self.trusted.id,
            "trust_domain_name": self.trusted.name,
            "duration": self.duration.in_hours(),
            "expire_time": self.expires_at,
        })
    }
}
