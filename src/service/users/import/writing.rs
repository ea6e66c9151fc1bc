//! Carrying out a plan, in one transaction.

use std::collections::{HashMap, HashSet};

use super::{
    BATCH, Import, Plan, Step,
    groups::{Groups, Moves},
};
use crate::{
    crypto::imported,
    model::{
        accounts::limits::Limited,
        audit::{Event, Record},
        credentials::passwords::PasswordHash,
        error::{Code, Error, Result},
        ids::{GroupId, UserId},
        users::{
            User,
            import::{Progress, Row, RowChange, Rows, Stage, UniqueField},
        },
    },
    store::Tx,
};

struct Writer<'a, R> {
    import: &'a Import<'a, R>,
    hashes: &'a HashMap<usize, PasswordHash>,
    /// What the caller of an upload has confirmed.
    confirmed: &'a [RowChange],
    tx: Tx<'a>,
    groups: Groups,
    /// The groups that are locked, and that the caller may hand out.
    handed_out: HashSet<GroupId>,
    /// Users who have handed a value over, as they were before.
    released: HashMap<UserId, User>,
    /// The latest batch's records. They wait, so that the commit has some.
    records: Vec<Record>,
    /// How many rows are written.
    done: usize,
}

/// What a batch does besides writing users.
#[derive(Default)]
struct Effects {
    events: Vec<Event>,
    joins: Vec<(UserId, GroupId)>,
    leaves: Vec<(UserId, GroupId)>,
}

impl<R: Rows> Import<'_, R> {
    pub(super) async fn write(&self, plan: &Plan, hashes: &HashMap<usize, PasswordHash>) -> Result<()> {
        let mut tx = self.iam.store.begin(self.caller.account().id).await?;
        if !plan.creations.is_empty() {
            tx.reserve_users(self.caller.account(), plan.creations.len()).await.map_err(explain_race)?;
        }
        let groups = Groups::load(&mut tx, self.caller.account().id, self.caller.now()).await?;
        let (handed_out, released, records) = Default::default();
        let mut writer = Writer {
            import: self,
            hashes,
            confirmed: &plan.summary.changes,
            tx,
            groups,
            handed_out,
            released,
            records,
            done: 0,
        };
        let total = plan.updates.len() + plan.creations.len();

        writer.release(&plan.handovers).await?;
        for steps in plan.updates.chunks(self.batch_size()) {
            writer.update(steps).await.map_err(explain_race)?;
            writer.advance(steps.len(), total).await?;
        }
        for steps in plan.creations.chunks(self.batch_size()) {
            writer.create(steps).await.map_err(explain_race)?;
            writer.advance(steps.len(), total).await?;
        }
        writer.tx.commit_all(&writer.records).await
    }
}

impl<R: Rows> Writer<'_, R> {
    async fn advance(&mut self, rows: usize, total: usize) -> Result<()> {
        let before = self.done;
        self.done += rows;
        // After one whole batch, and then each time that the rows have grown eightfold.
        if (self.done / BATCH).checked_ilog(8) > (before / BATCH).checked_ilog(8) {
            self.tx.refresh_statistics().await?;
        }
        (self.import.report)(Progress { stage: Stage::Writing, done: self.done, total });
        Ok(())
    }

    /// Constraints are checked row by row, so two users can swap values only by way of having none.
    async fn release(&mut self, handovers: &HashMap<UserId, Vec<UniqueField>>) -> Result<()> {
        for ids in handovers.keys().copied().collect::<Vec<_>>().chunks(BATCH) {
            let mut users = self.tx.lock_users(self.import.caller.account().id, ids).await?;
            for user in &mut users {
                self.released.insert(user.id, user.clone());
                handovers.get(&user.id).into_iter().flatten().for_each(|field| field.clear(user));
            }
            self.tx.save_users(&users.iter().collect::<Vec<_>>()).await?;
        }
        Ok(())
    }

    async fn update(&mut self, steps: &[Step]) -> Result<()> {
        let (account, now) = (self.import.caller.account(), self.import.caller.now());
        let ids: Vec<_> = steps.iter().map(|step| step.user).collect();
        let locked = self.tx.lock_users(account.id, &ids).await?;
        let mut locked: HashMap<_, _> = locked.into_iter().map(|user| (user.id, user)).collect();
        let memberships = self.tx.group_names(account.id, &ids).await?;

        let (mut changed, mut unlocked, mut effects) = (Vec::new(), Vec::new(), Effects::default());
        for step in steps {
            let row = self.import.rows.row(step.row);
            let has_name = |user: &User| row.change.name.as_ref().is_some_and(|name| name.key() == user.name.key());
            let stored = locked.remove(&step.user).filter(has_name);
            let stored = stored.ok_or_else(|| Error::new(Code::Conflict, "a user was deleted or renamed"))?;
            let before =
                User { version: stored.version, ..self.released.remove(&step.user).unwrap_or_else(|| stored.clone()) };
            let mut after = row.apply(account, Some(&before), now)?;
            let hash = self.password_for(&after, step, &row)?;
            self.import.require_to_save(Some(&before), &after, hash.is_some()).await?;
            let moves = self.groups.moves(memberships.get(&after.id), row.groups.as_ref())?;
            if self.import.is_upload {
                self.check_confirmed(&self.import.describe(
                    step.row,
                    Some(&before),
                    &after,
                    hash.is_some(),
                    &moves,
                )?)?;
            }
            if let Some(hash) = hash {
                after.set_password(hash, now);
                unlocked.push(after.id);
            }
            effects.events.extend((after != before).then(|| after.change_event(&before)));
            self.regroup(&after, moves, &mut effects).await?;
            changed.extend((after != stored).then_some(after));
        }
        self.tx.save_users(&changed.iter().collect::<Vec<_>>()).await?;
        self.tx.clear_lockouts(account.id, &unlocked).await?;
        self.carry_out(effects).await
    }

    async fn create(&mut self, steps: &[Step]) -> Result<()> {
        let (account, now) = (self.import.caller.account(), self.import.caller.now());
        let (mut users, mut effects) = (Vec::new(), Effects::default());
        for step in steps {
            let row = self.import.rows.row(step.row);
            let mut user = User { id: step.user, ..row.apply(account, None, now)? };
            if let Some(hash) = self.password_for(&user, step, &row)? {
                user.set_first_password(hash);
            }
            effects.events.push(user.creation_event());
            let moves = self.groups.moves(None, row.groups.as_ref())?;
            self.regroup(&user, moves, &mut effects).await?;
            users.push(user);
        }
        self.tx.insert_users(&users.iter().collect::<Vec<_>>()).await?;
        self.carry_out(effects).await
    }

    fn password_for(&self, user: &User, step: &Step, row: &Row) -> Result<Option<PasswordHash>> {
        if user.password.is_some() {
            return Ok(None);
        }
        let Some(password) = &row.change.password else {
            return row.password_hash.as_ref().map(imported::adopt).transpose();
        };
        // The e-mail or phone may have changed while the password was being hashed.
        self.import.iam.password_rules(self.import.caller.account()).check(password, user)?;
        Ok(self.hashes.get(&step.row).cloned())
    }

    /// The user may have changed since the check, such as while passwords were being hashed.
    fn check_confirmed(&self, change: &RowChange) -> Result<()> {
        match self.confirmed.binary_search_by_key(&change.row, |confirmed| confirmed.row) {
            Ok(at) if self.confirmed[at] == *change => Ok(()),
            _ => Err(Error::new(Code::Conflict, format!("{} would now change something else", change.place))),
        }
    }

    async fn regroup(&mut self, user: &User, moves: Moves, effects: &mut Effects) -> Result<()> {
        for group in self.import.require_to_move(&moves)? {
            if self.handed_out.insert(group.id) {
                // The lock holds off new grants to it.
                self.tx.lock_group(group.account_id, group.id).await?;
                self.import.require_to_hand_out(group).await?;
            }
        }
        for group in moves.joins {
            effects.joins.push((user.id, group.id));
            effects.events.push(group.joining_event(user));
        }
        for group in moves.leaves {
            effects.leaves.push((user.id, group.id));
            effects.events.push(group.leaving_event(user));
        }
        Ok(())
    }

    async fn carry_out(&mut self, effects: Effects) -> Result<()> {
        let caller = self.import.caller;
        let created = self.groups.take_created();
        for group in &created {
            self.tx.save_group(group).await?;
        }
        if !created.is_empty() {
            self.import.iam.check_limit(&mut self.tx, caller.account().id, Limited::Groups).await?;
        }
        self.tx.add_members(caller.account().id, &effects.joins).await?;
        self.tx.remove_members(caller.account().id, &effects.leaves).await?;

        let events = created.iter().map(Event::created).chain(effects.events);
        let records: Vec<_> = events.map(|event| caller.record(event)).collect();
        if !records.is_empty() {
            let earlier = std::mem::replace(&mut self.records, records);
            self.tx.insert_records(&earlier).await?;
        }
        Ok(())
    }
}

/// The file has passed the check, so what refuses it now has happened since.
fn explain_race(error: Error) -> Error {
    match error.code {
        Code::Internal | Code::Unavailable | Code::RecentCodeNeeded => error,
        code => {
            Error::new(code, format!("the account changed meanwhile, and nothing was imported; run it again ({error})"))
        }
    }
}
