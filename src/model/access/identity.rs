//! Who stands behind a credential.

use std::sync::Arc;

use uuid::Uuid;

use super::{
    permissions::Permissions,
    policy::{Facts, Verdict},
};
use crate::model::{
    accounts::Account,
    audit::{Actor, Assumer, Target},
    clock::Time,
    ids::{AccountId, AgencyId, UserId},
};

/// Someone with their account and roles, as they are at this request.
#[derive(Clone, Debug)]
pub struct Identity {
    pub account: Arc<Account>,
    pub holder: Holder,
    /// As tokens and conditions have it. An agency's is `ACCOUNT/AGENCY`.
    pub name: String,
    pub permissions: Permissions,
    pub access_version: AccessVersion,
}

#[derive(Clone, Debug)]
pub enum Holder {
    User {
        id: UserId,
        password_changed_at: Option<Time>,
        token_epoch: i64,
    },
    /// Someone whom an identity provider vouches for, and who is no user of iamd.
    Virtual {
        id: UserId,
    },
    Agency(AssumedAgency),
}

#[derive(Clone, Debug)]
pub struct AssumedAgency {
    pub id: AgencyId,
    pub name: String,
    pub epoch: i64,
    pub assumed_by: Arc<Identity>,
}

/// Changes whenever a credential of an account ends, or anyone's rights in it change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AccessVersion {
    pub account: AccountId,
    pub number: Uuid,
}

impl Identity {
    /// What tokens and conditions take for the user's id, whoever the holder is.
    pub fn id(&self) -> UserId {
        match &self.holder {
            Holder::User { id, .. } | Holder::Virtual { id } => *id,
            Holder::Agency(agency) => UserId(agency.id.0),
        }
    }

    /// `None` unless the holder is one of the account's users.
    pub fn user_id(&self) -> Option<UserId> {
        match self.holder {
            Holder::User { id, .. } => Some(id),
            Holder::Virtual { .. } | Holder::Agency(_) => None,
        }
    }

    pub fn token_epoch(&self) -> Option<i64> {
        match self.holder {
            Holder::User { token_epoch, .. } => Some(token_epoch),
            Holder::Virtual { .. } | Holder::Agency(_) => None,
        }
    }

    pub fn password_expires_at(&self) -> Option<Time> {
        match self.holder {
            Holder::User { password_changed_at, .. } => self.account.password_policy.expiry(password_changed_at),
            Holder::Virtual { .. } | Holder::Agency(_) => None,
        }
    }

    pub fn agency(&self) -> Option<&AssumedAgency> {
        match &self.holder {
            Holder::Agency(agency) => Some(agency),
            Holder::User { .. } | Holder::Virtual { .. } => None,
        }
    }

    /// Whoever has assumed this agency, or else this identity itself.
    pub fn person(&self) -> &Self {
        self.agency().map_or(self, |agency| &agency.assumed_by)
    }

    /// Two who have assumed one agency are not the same.
    pub fn is_same_as(&self, other: &Self) -> bool {
        let key = |identity: &Self| (std::mem::discriminant(&identity.holder), identity.account.id, identity.id());
        key(self) == key(other) && key(self.person()) == key(other.person())
    }

    pub fn actor(&self) -> Actor {
        let (id, name) = (self.id(), self.name.clone());
        match &self.holder {
            Holder::User { .. } => Actor::User { id, name },
            Holder::Virtual { .. } => Actor::FederatedUser { id, name },
            Holder::Agency(AssumedAgency { id, name, assumed_by: user, .. }) => {
                let assumed_by = Assumer { id: user.id(), name: user.name.clone(), account_id: user.account.id };
                Actor::Agency { id: *id, name: name.clone(), assumed_by }
            }
        }
    }

    pub fn target(&self) -> Target {
        match self.agency() {
            Some(agency) => Target::new("agency", agency.id, &agency.name),
            None => Target::new("user", self.id(), &self.name),
        }
    }

    /// What conditions can ask about a request that is for no project.
    pub fn facts_at(&self, now: Time, mfa_at: Option<Time>) -> Facts<'_> {
        let account_name = self.account.name.as_str();
        Facts { now, account_name, user_id: self.id(), user_name: &self.name, project_name: None, mfa_at }
    }
}

impl AssumedAgency {
    /// The parts whose union says whether the agency may be assumed now. A project has no say, since the credential
    /// outlasts the scope that it was asked for with.
    pub fn verdicts(&self, now: Time, mfa_at: Option<Time>) -> impl Iterator<Item = Verdict> {
        self.assumed_by.permissions.verdicts_on_assuming(self.assumed_by.facts_at(now, mfa_at), self.id, &self.name)
    }
}
