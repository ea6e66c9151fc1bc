//! Comparing a file with the account. Nothing is written or locked.

use std::{
    collections::{HashMap, HashSet},
    ops::Range,
};

use super::{BATCH, Import, Plan, Step, groups::Groups};
use crate::{
    crypto::imported,
    model::{
        error::{Code, Error, Result},
        ids::UserId,
        text::Label,
        users::{
            User,
            import::{Duplicates, Fault, Progress, Row, Rows, Stage, UniqueField},
        },
    },
    store::{Db, Holder},
};

/// A row, with the user who has its name.
struct Entry {
    index: usize,
    row: Row,
    known: Option<User>,
}

struct Check<'a, R> {
    import: &'a Import<'a, R>,
    db: Db,
    groups: Groups,
    plan: Plan,
    faults: Vec<Fault>,
    duplicates: Duplicates,
    /// The rows that ask for a value which another user has now.
    clashes: Vec<(usize, UniqueField, Holder)>,
    /// The fields in which the file gives a known user another value.
    given_up: HashSet<(UserId, UniqueField)>,
}

impl<R: Rows> Import<'_, R> {
    pub(super) async fn check(&self) -> Result<Result<Plan, Vec<Fault>>> {
        let mut db = self.iam.store.db(self.operator.account().id).await?;
        let mut check = Check {
            import: self,
            groups: Groups::load(&mut db, self.operator.account().id, self.operator.now()).await?,
            db,
            plan: Plan::default(),
            faults: Vec::new(),
            duplicates: Duplicates::default(),
            clashes: Vec::new(),
            given_up: HashSet::new(),
        };
        let total = self.rows.count();
        for start in (0..total).step_by(BATCH) {
            let end = total.min(start + BATCH);
            check.batch(start..end).await?;
            (self.report)(Progress { stage: Stage::Checking, done: end, total });
        }
        check.quota().await?;
        Ok(check.conclude())
    }
}

impl<R: Rows> Check<'_, R> {
    async fn batch(&mut self, indexes: Range<usize>) -> Result<()> {
        let entries = self.read(indexes).await?;
        for field in UniqueField::ALL {
            self.find_clashes(field, &entries).await?;
        }
        let new_ids: Vec<_> = entries.iter().filter(|it| it.known.is_none()).filter_map(|it| it.row.id).collect();
        let ids_in_use = self.db.user_ids_in_use(&new_ids).await?;
        let regrouped = entries.iter().filter(|it| it.row.groups.is_some());
        let regrouped: Vec<_> = regrouped.filter_map(|it| Some(it.known.as_ref()?.id)).collect();
        let memberships = self.db.group_names(self.import.operator.account().id, &regrouped).await?;

        for mut entry in entries {
            self.duplicates.add(entry.index, &entry.row);
            let mut faults = std::mem::take(&mut entry.row.faults);
            if entry.row.change.name.is_some() {
                faults.extend(self.plan_row(&entry, &ids_in_use, &memberships).err());
            }
            self.faults.extend(faults.into_iter().map(|error| Fault { row: Some(entry.index), error }));
        }
        Ok(())
    }

    /// Leaves out the owner's row, faults and all.
    async fn read(&mut self, indexes: Range<usize>) -> Result<Vec<Entry>> {
        let rows: Vec<_> = indexes.map(|index| (index, self.import.rows.row(index))).collect();
        let names: Vec<_> = rows.iter().filter_map(|(_, row)| row.change.name.as_ref()).collect();
        let users = self.db.users_named(self.import.operator.account().id, &names).await?;
        let users: HashMap<_, _> = users.into_iter().map(|user| (user.name.key(), user)).collect();

        let mut entries = Vec::with_capacity(rows.len());
        for (index, row) in rows {
            match row.change.name.as_ref().and_then(|name| users.get(&name.key())) {
                Some(user) if user.is_owner => self.plan.summary.skipped.push(index),
                known => entries.push(Entry { index, row, known: known.cloned() }),
            }
        }
        Ok(entries)
    }

    async fn find_clashes(&mut self, field: UniqueField, entries: &[Entry]) -> Result<()> {
        let (askers, keys): (Vec<_>, Vec<_>) =
            entries.iter().filter_map(|entry| Some((entry, field.key(&entry.row.change)?))).unzip();
        let holders = self.db.holders(self.import.operator.account().id, field, keys).await?;
        let mut holders: HashMap<_, _> = holders.into_iter().map(|holder| (holder.position, holder)).collect();
        for (position, entry) in (0..).zip(askers) {
            let (asker, holder) = (entry.known.as_ref().map(|user| user.id), holders.remove(&position));
            if asker != holder.as_ref().map(|holder| holder.id) {
                self.given_up.extend(asker.map(|asker| (asker, field)));
                self.clashes.extend(holder.map(|holder| (entry.index, field, holder)));
            }
        }
        Ok(())
    }

    fn plan_row(
        &mut self,
        entry: &Entry,
        ids_in_use: &HashSet<UserId>,
        memberships: &HashMap<UserId, Vec<Label>>,
    ) -> Result<()> {
        let (Entry { index, row, known }, operator) = (entry, self.import.operator);
        known.iter().try_for_each(|known| row.check_is_same_person(known))?;
        let after = row.apply(operator.account(), known.as_ref(), operator.now())?;
        let gets_password = self.plan_password(entry, &after)?;
        let moves = self.groups.moves(memberships.get(&after.id), row.groups.as_ref())?;

        let Plan { summary, creations, updates, .. } = &mut self.plan;
        summary.disabled.extend((!after.enabled && known.as_ref().is_none_or(|known| known.enabled)).then_some(index));
        summary.expiring.extend((after.enabled && row.expires_later).then_some(index));
        summary.memberships_added += moves.joins.len();
        summary.memberships_ended += moves.leaves.len();
        summary.new_administrators.extend(moves.joins.iter().any(|group| group.is_admin).then_some(index));
        let Some(known) = known else {
            let kept_id = row.id.filter(|id| !ids_in_use.contains(id));
            summary.ids_replaced.extend((kept_id != row.id).then_some(index));
            summary.created += 1;
            creations.push(Step { row: *index, user: kept_id.unwrap_or(after.id) });
            return Ok(());
        };
        summary.ids_ignored.extend(row.id.is_some_and(|id| id != known.id).then_some(index));
        if after == *known && !gets_password && moves.is_empty() {
            summary.unchanged += 1;
        } else {
            summary.updated += 1;
            updates.push(Step { row: *index, user: known.id });
        }
        Ok(())
    }

    /// Says whether the row gives `user` a password.
    fn plan_password(&mut self, Entry { index, row, .. }: &Entry, user: &User) -> Result<bool> {
        if user.password.is_some() {
            self.plan.summary.passwords_ignored.extend(row.has_password().then_some(index));
            return Ok(false);
        }
        match (&row.change.password, &row.password_hash) {
            (Some(_), Some(_)) => return Err(Error::invalid("password_hash", "must be empty if there is a password")),
            (Some(password), None) => {
                self.import.iam.password_rules(self.import.operator.account()).check(password, user)?;
                self.plan.passwords.push((*index, password.clone()));
            }
            (None, Some(hash)) => drop(imported::adopt(hash)?),
            (None, None) => {}
        }
        Ok(row.has_password())
    }

    /// A forecast. The count that decides is taken under the account's lock.
    async fn quota(&mut self) -> Result<()> {
        let (account, created) = (self.import.operator.account(), self.plan.summary.created);
        let Some(quota) = account.user_quota.filter(|_| created > 0) else { return Ok(()) };
        let present = self.db.count_users(account.id).await?;
        if present.saturating_add_unsigned(created as u64) > quota.into() {
            let message =
                format!("the account may have at most {quota} users; it has {present}, and the file adds {created}");
            self.faults.push(Fault { row: None, error: Error::new(Code::QuotaReached, message) });
        }
        Ok(())
    }

    fn conclude(mut self) -> Result<Plan, Vec<Fault>> {
        self.faults.extend(self.duplicates.faults(self.import.rows));
        for (index, field, holder) in self.clashes {
            if self.given_up.contains(&(holder.id, field)) {
                self.plan.handovers.entry(holder.id).or_default().push(field);
            } else {
                self.faults.push(Fault { row: Some(index), error: field.taken_by(&holder.name) });
            }
        }
        self.faults.sort_by(|a, b| (a.row, &a.error.field).cmp(&(b.row, &b.error.field)));
        self.plan.summary.groups_created = self.groups.take_created().into_iter().map(|group| group.name).collect();
        if self.faults.is_empty() { Ok(self.plan) } else { Err(self.faults) }
    }
}
