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
        let keys = match self.store.lock_user(account, id).await {
            Ok((mut tx, user)) => {
                user.check_removable()?;
                let keys: Vec<_> = tx.access_keys(account, id).await?.into_iter().map(|key| key.access).collect();
                tx.delete_user(&user).await?;
                // Now, since a run that is cut short leaves no name by which to find the user again.
                tx.erase_traces(account, id, &keys).await?;
                tx.commit(operator.record(Event::new("delete", Target::new("user", id, ERASED)))).await?;
                keys
            }
            Err(error) if error.code == Code::NotFound => Vec::new(),
            Err(error) => return Err(error),
        };
        // The user's own requests could write events until their deletion was committed.
        let mut tx = self.store.begin(account).await?;
        let events = tx.erase_traces(account, id, &keys).await?;
        if events == 0 {
            return Err(id.not_found());
        }
        tx.commit(operator.record(Event::new("erase", Target::new("user", id, ERASED)))).await.map(|()| events)
    }
}
