//! The caller's rights over each row: those that the API would ask for the same change.
//!
//! The check asks, to report every refusal at once. The writer asks again about what it has locked.

use super::{Import, groups::Moves};
use crate::model::{
    access::{actions::Action, groups::Group},
    error::{Error, Result},
    users::{User, import::Row},
};

impl<R> Import<'_, R> {
    /// For what a row has, whether or not it changes anything.
    pub(super) fn require_to_read(&self, row: &Row) -> Result<()> {
        if self.is_upload && row.password_hash.is_some() {
            // A hash passes no password policy, and sets the cost of each login.
            return Err(Error::invalid("password_hash", "can be imported only on the command line"));
        }
        if row.groups.is_some() {
            self.caller.require(Action::ListGroups).map_err(in_groups)?;
            self.caller.require(Action::ListGroupsForUser).map_err(in_groups)?;
        }
        Ok(())
    }

    pub(super) async fn require_to_save(&self, before: Option<&User>, after: &User, sets_password: bool) -> Result<()> {
        let caller = self.caller;
        let Some(before) = before else { return caller.require(Action::CreateUser).map(drop) };
        if after == before && !sets_password {
            return Ok(());
        }
        caller.require(Action::UpdateUser)?;
        caller.require_protection_allows(before, after)?;
        if sets_password {
            caller.require_recent_code()?;
            caller.require_not_denied(Action::ResetPassword)?;
        }
        // The commit keeps a list of the users who were asked about, which millions of rows would swamp.
        if before.is_owner || !caller.authority.is_security_administrator() {
            self.iam.require_to_manage(caller, before).await?;
        }
        Ok(())
    }

    /// Gives the groups whose roles have yet to pass `require_to_hand_out`.
    pub(super) fn require_to_move<'m>(&self, moves: &'m Moves) -> Result<Vec<&'m Group>> {
        let needs = [
            (!moves.joins.is_empty(), Action::AddUserToGroup),
            (!moves.leaves.is_empty(), Action::RemoveUserFromGroup),
            (!moves.new_groups.is_empty(), Action::CreateGroup),
        ];
        for (_, action) in needs.into_iter().filter(|(is_needed, _)| *is_needed) {
            self.caller.require(action).map_err(in_groups)?;
        }
        let is_limited = !self.caller.authority.is_security_administrator();
        let groups = moves.joins.iter().chain(&moves.leaves);
        Ok(groups.filter(|group| is_limited && !moves.new_groups.contains(&group.id)).collect())
    }

    pub(super) async fn require_to_hand_out(&self, group: &Group) -> Result<()> {
        let roles = self.iam.store.roles_of_group(group.account_id, group.id).await?;
        let with_name = |error: Error| Error { message: format!("the group {}: {error}", group.name), ..error };
        self.caller.authority.require_to_hand_out(&roles).map_err(with_name).map_err(in_groups)
    }
}

fn in_groups(error: Error) -> Error {
    Error { field: Some("groups".to_owned()), ..error }
}
