use crate::{
    model::{access::actions::Action, error::Result, ids::UserId, users::export::ExportedUser},
    service::{Caller, Iam},
};

const BATCH: i64 = 1000;
/// A batch ends early after the user with whom it reaches this many.
const MEMBERSHIPS_PER_BATCH: i64 = 10_000;

impl Iam {
    /// The next batch of users, whose ids come after `marker`. An empty one is the end.
    pub async fn export_users(
        &self,
        caller: &Caller,
        marker: Option<UserId>,
        with_hashes: bool,
    ) -> Result<Vec<ExportedUser>> {
        let account = caller.require(Action::ListUsers)?;
        // It shows more of each user than a list does.
        caller.require(Action::GetUser)?;
        caller.require(Action::ListGroupsForUser)?;
        if with_hashes {
            caller.require_operator("export password hashes")?;
        }
        let mut db = self.store.db(account.id).await?;
        let mut users = db.users_after(account.id, marker, BATCH).await?;
        let mut ids: Vec<_> = users.iter().map(|user| user.id).collect();
        let counts = db.membership_counts(account.id, &ids).await?;
        let before_each = counts.iter().scan(0, |sum, count| Some(std::mem::replace(sum, *sum + count)));
        ids.truncate(before_each.take_while(|sum| *sum < MEMBERSHIPS_PER_BATCH).count());
        users.truncate(ids.len());
        let mut groups = db.group_names(account.id, &ids).await?;
        let export = users.into_iter().map(|user| {
            let groups = groups.remove(&user.id).unwrap_or_default();
            ExportedUser::new(user, groups, with_hashes)
        });
        Ok(export.collect())
    }
}
