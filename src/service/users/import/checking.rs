//! Comparing a file with the account. Nothing is written or locked.

use std::{
    collections::{HashMap, HashSet},
    ops::Range,
};

use super::{Import, Plan, groups::Groups};
use crate::{
    model::{
        accounts::limits::Limited,
        error::{Code, Error, Result},
        ids::{GroupId, UserId},
        users::{
            User,
            import::{
                Duplicates, Fault, MOST_UPLOADED_MEMBERSHIPS, MOST_UPLOADED_PASSWORDS, Progress, Row, Rows, Stage,
                UniqueField,
            },
        },
    },
    store::{Db, Holder},
};

/// A row, with the user who has its name.
pub(super) struct Entry {
    pub index: usize,
    pub row: Row,
    pub known: Option<User>,
}

pub(super) struct Check<'a, R> {
    pub import: &'a Import<'a, R>,
    db: Db,
    pub groups: Groups,
    /// Whether the caller may hand out each group that was asked about.
    pub handed_out: HashMap<GroupId, Result<()>>,
    pub plan: Plan,
    faults: Vec<Fault>,
    duplicates: Duplicates,
    /// The rows that ask for a value which another user has now.
    clashes: Vec<(usize, UniqueField, Holder)>,
    /// The fields in which the file gives a known user another value.
    given_up: HashSet<(UserId, UniqueField)>,
}

impl<R: Rows> Import<'_, R> {
    pub(super) async fn check(&self) -> Result<Result<Plan, Vec<Fault>>> {
        let mut db = self.iam.store.db(self.caller.account().id).await?;
        let mut check = Check {
            import: self,
            groups: Groups::load(&mut db, self.caller.account().id, self.caller.now()).await?,
            db,
            handed_out: HashMap::new(),
            plan: Plan::default(),
            faults: Vec::new(),
            duplicates: Duplicates::default(),
            clashes: Vec::new(),
            given_up: HashSet::new(),
        };
        let total = self.rows.count();
        for start in (0..total).step_by(self.batch_size()) {
            let end = total.min(start + self.batch_size());
            check.batch(start..end).await?;
            if let Some(error) = check.exceeded_limit() {
                // An upload shows it beside the columns, which may be the cause.
                return if self.is_upload { Ok(Err(vec![Fault { row: None, error }])) } else { Err(error) };
            }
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
        let memberships = self.db.group_names(self.import.caller.account().id, &regrouped).await?;

        for mut entry in entries {
            self.duplicates.add(entry.index, &entry.row);
            let mut faults = std::mem::take(&mut entry.row.faults);
            if entry.row.change.name.is_some() {
                match self.plan_row(&entry, &ids_in_use, &memberships).await {
                    Err(error) if matches!(error.code, Code::Internal | Code::Unavailable | Code::RecentCodeNeeded) => {
                        return Err(error);
                    }
                    outcome => faults.extend(outcome.err()),
                }
            }
            self.faults.extend(faults.into_iter().map(|error| Fault { row: Some(entry.index), error }));
        }
        Ok(())
    }

    /// Leaves out the owner's row and the caller's, faults and all.
    async fn read(&mut self, indexes: Range<usize>) -> Result<Vec<Entry>> {
        let rows: Vec<_> = indexes.map(|index| (index, self.import.rows.row(index))).collect();
        let names: Vec<_> = rows.iter().filter_map(|(_, row)| row.change.name.as_ref()).collect();
        let users = self.db.users_named(self.import.caller.account().id, &names).await?;
        let users: HashMap<_, _> = users.into_iter().map(|user| (user.name.key(), user)).collect();

        let mut entries = Vec::with_capacity(rows.len());
        for (index, row) in rows {
            match row.change.name.as_ref().and_then(|name| users.get(&name.key())) {
                Some(user) if user.is_owner => self.plan.summary.skipped.push(index),
                Some(user) if self.import.caller.is(user.id) => self.plan.summary.own.push(index),
                known => entries.push(Entry { index, row, known: known.cloned() }),
            }
        }
        Ok(entries)
    }

    async fn find_clashes(&mut self, field: UniqueField, entries: &[Entry]) -> Result<()> {
        let (askers, keys): (Vec<_>, Vec<_>) =
            entries.iter().filter_map(|entry| Some((entry, field.key(&entry.row.change)?))).unzip();
        let holders = self.db.holders(self.import.caller.account().id, field, keys).await?;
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

    /// What the rows so far would pass.
    fn exceeded_limit(&self) -> Option<Error> {
        let Plan { summary, passwords, .. } = &self.plan;
        let amounts = [
            (passwords.len(), MOST_UPLOADED_PASSWORDS, "set", "passwords"),
            (summary.memberships_added + summary.memberships_ended, MOST_UPLOADED_MEMBERSHIPS, "change", "memberships"),
        ];
        let too_many = amounts.into_iter().find(|(amount, most, ..)| self.import.is_upload && amount > most);
        let too_many = too_many.map(|(_, most, verb, things)| {
            Error::new(Code::InvalidValue, format!("an upload may {verb} at most {most} {things}; split the file"))
        });
        let most_groups = self.import.iam.node.settings.limits.of(Limited::Groups);
        too_many.or_else(|| Limited::Groups.check(self.groups.count_if_grown()?, most_groups).err())
    }

    /// A forecast. The count that decides is taken under the account's lock.
    async fn quota(&mut self) -> Result<()> {
        let (account, created) = (self.import.caller.account(), self.plan.summary.created);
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
