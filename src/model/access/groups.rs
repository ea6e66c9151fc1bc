//! Groups, through which users hold roles.

use serde_json::{Value, json};

use crate::model::{
    audit::{Audited, Event, Target},
    clock::Time,
    error::{Code, Error, Result},
    ids::{AccountId, GroupId},
    text::{Description, Label, assign},
    users::User,
};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Group {
    pub account_id: AccountId,
    pub id: GroupId,
    pub name: Label,
    pub description: Description,
    /// The built-in group that holds Security Administrator and the owner.
    pub is_admin: bool,
    pub created_at: Time,
}

/// A change to a group.
#[derive(Debug)]
pub struct Naming {
    pub name: Option<Label>,
    pub description: Option<Description>,
}

impl Naming {
    pub fn parse(name: Option<String>, description: Option<String>) -> Result<Self> {
        Ok(Self {
            name: name.map(|name| Label::parse_group("name", name)).transpose()?,
            description: description.map(|text| Description::parse("description", text)).transpose()?,
        })
    }
}

impl Group {
    pub fn new(account_id: AccountId, details: Naming, now: Time) -> Result<Self> {
        Ok(Self {
            account_id,
            id: GroupId::generate(),
            name: details.name.ok_or_else(|| Error::missing("name"))?,
            description: details.description.unwrap_or_default(),
            is_admin: false,
            created_at: now,
        })
    }

    pub fn admin(account_id: AccountId, now: Time) -> Result<Self> {
        let details = Naming::parse(Some("admin".into()), Some("The account's Security Administrators.".into()))?;
        Ok(Self { is_admin: true, ..Self::new(account_id, details, now)? })
    }

    pub fn changed(&self, change: Naming) -> Result<Self> {
        let mut group = self.clone();
        assign(&mut group.name, change.name);
        assign(&mut group.description, change.description);
        if group.name != self.name {
            self.check_not_admin("be renamed")?;
        }
        Ok(group)
    }

    /// A change of membership is filed under the user, whose history it belongs to.
    pub fn joining_event(&self, user: &User) -> Event {
        Event::new("join_group", user.target()).with_changes(&Value::Null, &self.reference())
    }

    pub fn leaving_event(&self, user: &User) -> Event {
        Event::new("leave_group", user.target()).with_changes(&self.reference(), &Value::Null)
    }

    fn reference(&self) -> Value {
        json!({"group_id": self.id, "group_name": self.name})
    }

    /// Refuses what would take the admin group, or the owner's permission, away.
    pub fn check_not_admin(&self, fate: &str) -> Result<()> {
        if self.is_admin {
            return Err(Error::new(Code::OwnerProtected, format!("the built-in admin group cannot {fate}")));
        }
        Ok(())
    }
}

impl Audited for Group {
    fn target(&self) -> Target {
        Target::new("group", self.id, &self.name)
    }

    fn fields(&self) -> Value {
        json!({"name": self.name, "description": self.description})
    }
}
