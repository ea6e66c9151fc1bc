//! What one row asks for, and whether the caller may have it.

use std::collections::{HashMap, HashSet};

use super::{
    Import, Step,
    checking::{Check, Entry},
    groups::Moves,
};
use crate::{
    crypto::imported,
    model::{
        access::groups::Group,
        error::{Error, Result},
        ids::UserId,
        text::Label,
        users::{
            User, UserChange,
            import::{FieldChange, RowChange, Rows},
        },
    },
};

impl<R: Rows> Check<'_, R> {
    pub(super) async fn plan_row(
        &mut self,
        entry: &Entry,
        ids_in_use: &HashSet<UserId>,
        memberships: &HashMap<UserId, Vec<Label>>,
    ) -> Result<()> {
        let (Entry { index, row, known }, import) = (entry, self.import);
        import.require_to_read(row)?;
        known.iter().try_for_each(|known| row.check_is_same_person(known))?;
        let after = row.apply(import.caller.account(), known.as_ref(), import.caller.now())?;
        let gets_password = self.plan_password(entry, &after)?;
        let moves = self.groups.moves(memberships.get(&after.id), row.groups.as_ref())?;
        self.plan.summary.memberships_added += moves.joins.len();
        self.plan.summary.memberships_ended += moves.leaves.len();
        import.require_to_save(known.as_ref(), &after, gets_password).await?;
        self.require_to_move(&moves).await?;

        let is_change = known.as_ref() != Some(&after) || gets_password || !moves.is_empty();
        if is_change && import.is_upload {
            self.plan.summary.changes.push(import.describe(*index, known.as_ref(), &after, gets_password, &moves)?);
        }
        let summary = &mut self.plan.summary;
        summary.disabled.extend((!after.enabled && known.as_ref().is_none_or(|known| known.enabled)).then_some(index));
        summary.expiring.extend((after.enabled && row.expires_later).then_some(index));
        summary.new_administrators.extend(moves.joins.iter().any(|group| group.is_admin).then_some(index));
        let Some(known) = known else {
            // Conditions and other services go by ids, and whether one is free tells of other accounts.
            let kept_id = row.id.filter(|id| !import.is_upload && !ids_in_use.contains(id));
            let renumbered = if import.is_upload { &mut summary.ids_dropped } else { &mut summary.ids_replaced };
            renumbered.extend((kept_id != row.id).then_some(index));
            summary.created += 1;
            self.plan.creations.push(Step { row: *index, user: kept_id.unwrap_or(after.id) });
            return Ok(());
        };
        summary.ids_ignored.extend(row.id.is_some_and(|id| id != known.id).then_some(index));
        if is_change {
            summary.updated += 1;
            self.plan.updates.push(Step { row: *index, user: known.id });
        } else {
            summary.unchanged += 1;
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
                self.import.iam.password_rules(self.import.caller.account()).check(password, user)?;
                self.plan.passwords.push((*index, password.clone()));
            }
            (None, Some(hash)) => drop(imported::adopt(hash)?),
            (None, None) => {}
        }
        Ok(row.has_password())
    }

    async fn require_to_move(&mut self, moves: &Moves) -> Result<()> {
        for group in self.import.require_to_move(moves)? {
            let outcome = match self.handed_out.get(&group.id) {
                Some(outcome) => outcome.clone(),
                None => self.import.require_to_hand_out(group).await,
            };
            self.handed_out.insert(group.id, outcome.clone());
            outcome?;
        }
        Ok(())
    }
}

impl<R: Rows> Import<'_, R> {
    pub(super) fn describe(
        &self,
        row: usize,
        known: Option<&User>,
        after: &User,
        sets_password: bool,
        moves: &Moves,
    ) -> Result<RowChange> {
        let (caller, is_new) = (self.caller, known.is_none());
        let only_name = UserChange { name: Some(after.name.clone()), ..UserChange::default() };
        let before = known.cloned().map_or_else(|| User::new(caller.account(), &only_name, caller.now()), Ok)?;
        let names = |groups: &[Group]| groups.iter().map(|group| group.name.clone()).collect();
        Ok(RowChange {
            row,
            place: self.rows.place(row),
            name: after.name.to_string(),
            is_new,
            fields: FieldChange::between(&before, after, is_new),
            sets_password,
            joins: names(&moves.joins),
            leaves: names(&moves.leaves),
        })
    }
}
