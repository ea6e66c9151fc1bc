//! From the names of groups in a row to the memberships that begin and end.

use std::collections::{HashMap, HashSet};

use unicode_normalization::UnicodeNormalization;

use crate::{
    model::{
        access::groups::{Group, Naming},
        clock::Time,
        error::{Error, Result},
        ids::{AccountId, GroupId},
        text::Label,
    },
    store::Db,
};

/// An account's groups, and those that the file adds.
pub struct Groups {
    account: AccountId,
    now: Time,
    by_key: HashMap<String, Group>,
    created: Vec<Group>,
    /// Of all that the file has added so far.
    new_ids: HashSet<GroupId>,
}

#[derive(Default)]
pub struct Moves {
    pub joins: Vec<Group>,
    pub leaves: Vec<Group>,
    /// Those of `joins` that the file adds.
    pub new_groups: HashSet<GroupId>,
}

impl Moves {
    pub fn is_empty(&self) -> bool {
        self.joins.is_empty() && self.leaves.is_empty()
    }
}

impl Groups {
    pub async fn load(db: &mut Db, account: AccountId, now: Time) -> Result<Self> {
        let by_key = db.groups(account).await?.into_iter().map(|group| (group.name.key(), group)).collect();
        Ok(Self { account, now, by_key, created: Vec::new(), new_ids: HashSet::new() })
    }

    /// What takes a user from the `current` groups to the `wanted` ones, if any are named.
    pub fn moves(&mut self, current: Option<&Vec<Label>>, wanted: Option<&Vec<Label>>) -> Result<Moves> {
        let Some(wanted) = wanted else { return Ok(Moves::default()) };
        let current = current.map_or(&[][..], Vec::as_slice);
        let joins = self.only_in(wanted, current)?;
        let new_groups = joins.iter().map(|group| group.id).filter(|id| self.new_ids.contains(id)).collect();
        Ok(Moves { joins, leaves: self.only_in(current, wanted)?, new_groups })
    }

    /// How many the account would have, if the file adds any.
    pub fn count_if_grown(&self) -> Option<i64> {
        i64::try_from(self.by_key.len()).ok().filter(|_| !self.new_ids.is_empty())
    }

    /// The groups that were made since the last call.
    pub fn take_created(&mut self) -> Vec<Group> {
        std::mem::take(&mut self.created)
    }

    fn only_in(&mut self, names: &[Label], others: &[Label]) -> Result<Vec<Group>> {
        let mut seen: HashSet<_> = others.iter().map(Label::key).collect();
        names.iter().filter(|name| seen.insert(name.key())).map(|name| self.named(name)).collect()
    }

    fn named(&mut self, name: &Label) -> Result<Group> {
        if let Some(group) = self.by_key.get(&name.key()) {
            // Folding also takes `ı` for `i`, and such a look-alike must not get the group's roles.
            let spelling = |name: &Label| name.as_str().to_lowercase().nfc().collect::<String>();
            if spelling(&group.name) != spelling(name) {
                return Err(Error::invalid(
                    "groups",
                    format!("has {name}, which is too like the group {}", group.name),
                ));
            }
            return Ok(group.clone());
        }
        let group = Group::new(self.account, Naming { name: Some(name.clone()), description: None }, self.now)?;
        self.by_key.insert(name.key(), group.clone());
        self.new_ids.insert(group.id);
        self.created.push(group.clone());
        Ok(group)
    }
}
