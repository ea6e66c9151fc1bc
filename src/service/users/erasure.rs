//! Removing all that names or describes a person. Their events stay, with the id.

use crate::{
    model::{
        audit::{ERASED, Event, Target},
        error::{Code, Error, Result},
        ids::UserId,
    },
    service::{Caller, Iam},
};

impl Iam {
    /// By name or id, or by the id of a user who is deleted already.
    pub async fn user_to_erase(&self, operator: &Caller, name_or_id: &str) -> Result<UserId> {
        operator.require_operator("erase a user")?;
        if let Some(user) = self.store.user_named(operator.account().id, name_or_id).await? {
            return user.check_removable().map(|()| user.id);
        }
        let hint = format!("Could not find user: {name_or_id}. For a deleted user, give the id from the audit trail.");
        name_or_id.parse().map_err(|_| Error::new(Code::NotFound, hint))
    }

    /// Deletes the user if they are still there. Returns the number of events that were about them or by them.
    pub async fn erase_user(&self, operator: &Caller, id: UserId) -> Result<u64> {
        operator.require_operator("erase a user")?;
        let account = operator.account().id;
        let (mut tx, existed) = match self.store.lock_user(account, id).await {
            Ok((mut tx, user)) => {
                user.check_removable()?;
                tx.delete_user(&user).await?;
                tx.insert_records(&[operator.record(Event::deleted(&user))]).await?;
                (tx, true)
            }
            Err(error) if error.code == Code::NotFound => (self.store.begin(account).await?, false),
            Err(error) => return Err(error),
        };
        let events = tx.erase_traces(account, id).await?;
        if !existed && events == 0 {
            return Err(id.not_found());
        }
        tx.commit(operator.record(Event::new("erase", Target::new("user", id, ERASED)))).await.map(|()| events)
    }
}
