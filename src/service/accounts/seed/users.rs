//! A seed's users and their memberships, a batch at a time.

use std::collections::{HashMap, HashSet};

use super::Pass;
use crate::{
    model::{
        access::groups::Group,
        accounts::{
            Account,
            seed::{Fault, UserEntry},
        },
        error::{Error, Result},
        ids::UserId,
        text::{Label, fold},
        users::{User, UserChange},
    },
    store::Tx,
};

/// Users to a statement.
const BATCH: usize = 1000;

struct Step<'e> {
    entry: &'e UserEntry,
    before: Option<User>,
    after: User,
}

impl Pass<'_> {
    /// `new_owner` was created with the account, in this pass.
    pub(super) async fn users(
        &mut self,
        account: &Account,
        entries: &[UserEntry],
        groups: &HashMap<String, Group>,
        new_owner: Option<UserId>,
    ) -> Result<()> {
        let mut steps = Vec::new();
        for batch in entries.chunks(BATCH) {
            steps.extend(self.plan(account, batch, new_owner).await?);
        }
        let created: Vec<_> = steps.iter().filter(|step| step.before.is_none()).map(|step| step.entry).collect();
        if let Some(last) = created.last() {
            let outcome = self.tx.reserve_users(account, created.len()).await;
            self.check(&last.place, outcome)?;
        }
        for batch in steps.chunks_mut(BATCH) {
            self.release_unique_values(batch).await?;
        }
        for (number, batch) in (1_usize..).zip(steps.chunks(BATCH)) {
            let written = self.write(account, batch).await?;
            if created.len() >= BATCH && number.is_power_of_two() {
                self.tx.refresh_statistics().await?;
            }
            self.join_groups(account, batch, &written, groups).await?;
            for Step { entry, before, after } in batch.iter().filter(|step| written.contains(&step.after.id)) {
                let is_new = before.is_none() || Some(after.id) == new_owner;
                self.credentials(account, entry, after, is_new).await?;
            }
        }
        Ok(())
    }

    async fn plan<'e>(
        &mut self,
        account: &Account,
        entries: &'e [UserEntry],
        new_owner: Option<UserId>,
    ) -> Result<Vec<Step<'e>>> {
        let names: Vec<_> = entries.iter().map(|entry| &entry.name).collect();
        let ids: Vec<_> = self.tx.users_named(account.id, &names).await?.iter().map(|user| user.id).collect();
        let locked = self.tx.lock_users(account.id, &ids).await?.into_iter();
        let mut stored: HashMap<_, _> = locked.map(|user| (user.name.key(), user)).collect();
        let given: Vec<_> = entries.iter().filter_map(|entry| entry.id.map(UserId)).collect();
        let taken = self.tx.user_ids_in_use(&given).await?;
        let free: Vec<_> = given.iter().filter(|id| !taken.contains(id)).map(UserId::to_string).collect();
        let erased = self.tx.targets_of_action(account.id, "user.erase", &free).await?;

        let mut steps = Vec::new();
        for entry in entries {
            let before = stored.remove(&entry.name.key());
            let was_erased = entry.id.is_some_and(|id| erased.contains(&UserId(id).to_string()));
            if self.is_unattended && before.is_none() && was_erased {
                self.warnings
                    .push(format!("the user at line {} of the seed was erased; remove the entry", entry.place.line));
                continue;
            }
            let after = match &before {
                None => self.new_user(account, entry, entry.id.is_some_and(|id| taken.contains(&id.into())))?,
                Some(before) => self.changed_user(account, entry, before, Some(before.id) == new_owner)?,
            };
            if entry.is_owner.is_some_and(|is_owner| is_owner != after.is_owner) {
                self.refuse(
                    &entry.place,
                    Error::invalid("owner", "does not fit: an account has one owner, whom a seed does not change"),
                );
            }
            steps.push(Step { entry, before, after });
        }
        Ok(steps)
    }

    /// If the entry breaks a rule, a user with its name alone stands in, so that the rest of it is checked.
    pub(super) fn new_user(&mut self, account: &Account, entry: &UserEntry, id_is_taken: bool) -> Result<User> {
        let id = self.new_id(&entry.place, entry.id, id_is_taken, (account.id, "user", entry.name.key())).into();
        let user = match self.check(&entry.place, User::new(account, &entry.change, self.now))? {
            Some(user) => user,
            None => User::new(account, &UserChange { name: Some(entry.name.clone()), ..Default::default() }, self.now)?,
        };
        let mut user = User { id, ..user };
        if let Some(hash) = self.vetted_hash(account, entry, &user)? {
            user.set_first_password(hash);
        }
        Ok(user)
    }

    fn changed_user(&mut self, account: &Account, entry: &UserEntry, before: &User, is_new: bool) -> Result<User> {
        let is_sandbox = self.iam.node.settings.sandbox;
        let mut change = entry.change.clone();
        if !is_new {
            self.check_same_id(&entry.place, entry.id, before.id.0);
        }
        // `pwd_status = true` asks for one new password, not for one after every start.
        if !is_sandbox && before.password_changed_at().is_some_and(|at| at != before.created_at) {
            change.must_change_password.take_if(|must| *must);
        }
        let mut after = self.check(&entry.place, before.changed(account, &change, self.now))?.unwrap_or(before.clone());
        let is_replaced = is_sandbox && !is_new && self.has_other_password(account, entry, before);
        if is_replaced && let Some(hash) = self.vetted_hash(account, entry, &after)? {
            after.set_password(hash, self.now);
        }
        Ok(after)
    }

    /// Constraints are checked row by row, so a value passes from one user to another only by way of nobody.
    async fn release_unique_values(&mut self, steps: &mut [Step<'_>]) -> Result<()> {
        let mut released = Vec::new();
        for Step { before, after, .. } in steps {
            let Some(before) = before else { continue };
            let mut user = before.clone();
            user.email.take_if(|_| before.email != after.email);
            user.phone.take_if(|_| before.phone != after.phone);
            user.external_id.take_if(|_| before.external_id != after.external_id);
            if user != *before {
                released.push(user);
                after.version += 1;
            }
        }
        self.tx.save_users(&released.iter().collect::<Vec<_>>()).await
    }

    /// Returns the users who are now as their entries say. If a constraint objects, each is tried alone.
    async fn write(&mut self, account: &Account, steps: &[Step<'_>]) -> Result<HashSet<UserId>> {
        let all_went_in = self.tx.attempt(async |tx| write_users(tx, steps).await).await?.is_ok();
        let mut written = HashSet::new();
        for step in steps {
            if !all_went_in {
                let outcome = self.tx.attempt(async |tx| write_users(tx, std::slice::from_ref(step)).await).await?;
                if self.check(&step.entry.place, outcome)?.is_none() {
                    continue;
                }
            }
            written.insert(step.after.id);
            let event = match &step.before {
                None => Some(step.after.creation_event()),
                Some(before) => (step.after != *before).then(|| step.after.change_event(before)),
            };
            self.record(account, event);
        }
        let has_new_password = |step: &&Step| step.before.as_ref().is_some_and(|it| it.password != step.after.password);
        let unlocked: Vec<_> = steps.iter().filter(has_new_password).map(|step| step.after.id).collect();
        self.tx.clear_lockouts(account.id, &unlocked).await.map(|()| written)
    }

    async fn join_groups(
        &mut self,
        account: &Account,
        steps: &[Step<'_>],
        written: &HashSet<UserId>,
        groups: &HashMap<String, Group>,
    ) -> Result<()> {
        let ids: Vec<_> = steps.iter().filter_map(|step| Some(step.before.as_ref()?.id)).collect();
        let (stored, mut joins) = (self.tx.group_names(account.id, &ids).await?, Vec::new());
        for Step { entry, after: user, .. } in steps {
            let mut joined: HashSet<_> = stored.get(&user.id).into_iter().flatten().map(Label::key).collect();
            for (line, name) in &entry.groups {
                let Some(group) = groups.get(&fold(name)) else {
                    let message = format!("the group {name:?} is neither in the file nor in the account");
                    self.faults.push(Fault { line: *line, message });
                    continue;
                };
                if written.contains(&user.id) && joined.insert(group.name.key()) {
                    joins.push((user.id, group.id));
                    self.record(account, [group.joining_event(user)]);
                }
            }
        }
        self.tx.add_members(account.id, &joins).await
    }
}

async fn write_users(tx: &mut Tx<'_>, steps: &[Step<'_>]) -> Result<()> {
    let changed = steps.iter().filter(|step| step.before.as_ref().is_some_and(|before| *before != step.after));
    tx.save_users(&changed.map(|step| &step.after).collect::<Vec<_>>()).await?;
    let new = steps.iter().filter(|step| step.before.is_none());
    tx.insert_users(&new.map(|step| &step.after).collect::<Vec<_>>()).await
}
