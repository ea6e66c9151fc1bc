//! What the operator does to an account after it was made.

use serde_json::json;

use crate::{
    model::{
        accounts::{Account, AccountChange, AccountStatus},
        audit::{Audited, Event},
        error::{Code, Error, Result},
        ids::UserId,
    },
    service::{Caller, Iam},
    store::Tx,
};

/// Rows in one statement: few enough to hold no lock for long.
const BATCH: i64 = 1000;

impl Iam {
    /// The former owner stays an administrator.
    pub async fn update_account(
        &self,
        operator: &Caller,
        change: AccountChange,
        owner: Option<UserId>,
    ) -> Result<Account> {
        let (mut tx, before) = self.lock_living_account(operator).await?;
        let after = before.changed(change)?;
        let mut events = Vec::new();
        if after != before {
            tx.save_account(&after).await?;
            events.push(Event::updated(&before, &after));
        }
        if let Some(owner) = owner {
            events.extend(hand_over(&mut tx, &after, owner).await?);
        }
        tx.commit_all(&events.into_iter().map(|event| operator.record(event)).collect::<Vec<_>>()).await?;
        Ok(after)
    }

    /// Says whether that was a change.
    pub async fn set_account_suspended(&self, operator: &Caller, is_suspended: bool) -> Result<bool> {
        let (mut tx, account) = self.lock_living_account(operator).await?;
        let (status, verb) = match (account.status == AccountStatus::Active, is_suspended) {
            (true, true) => (AccountStatus::Suspended { since: operator.now() }, "suspend"),
            (false, false) => (AccountStatus::Active, "resume"),
            _ => return Ok(false),
        };
        tx.save_account(&Account { status, ..account.clone() }).await?;
        tx.commit(operator.record(Event::new(verb, account.target()))).await.map(|()| true)
    }

    /// Its audit trail goes too, but for the event of the deletion. If this is cut short, the account stays shut, and a
    /// second run finishes it. `report` gets the number of rows that are gone.
    pub async fn delete_account(&self, operator: &Caller, report: &dyn Fn(u64)) -> Result<()> {
        operator.require_operator("delete an account")?;
        let (mut tx, account) = self.store.lock_account(operator.account().id).await?;
        tx.save_account(&Account { status: AccountStatus::BeingDeleted { since: operator.now() }, ..account.clone() })
            .await?;
        tx.commit(operator.record(Event::new("suspend", account.target()))).await?;

        let (mut db, mut gone) = (self.store.db(account.id).await?, 0);
        while let removed @ 1.. = db.delete_part_of_account(account.id, BATCH).await? {
            gone += removed;
            report(gone);
        }
        db.delete_rest_of_account(account.id).await?;
        drop(db);
        let mut tx = self.store.begin(account.id).await?;
        tx.delete_account(account.id).await?;
        tx.commit(operator.record(Event::deleted(&account))).await
    }

    async fn lock_living_account(&self, operator: &Caller) -> Result<(Tx<'_>, Account)> {
        operator.require_operator("change an account")?;
        let (tx, account) = self.store.lock_account(operator.account().id).await?;
        if matches!(account.status, AccountStatus::BeingDeleted { .. }) {
            let message = format!("{0} is partly deleted; finish that with `iamd account delete`", account.name);
            return Err(Error::new(Code::Conflict, message));
        }
        Ok((tx, account))
    }
}

async fn hand_over(tx: &mut Tx<'_>, account: &Account, owner: UserId) -> Result<Vec<Event>> {
    let user = tx.lock_user(account.id, owner).await?;
    if user.is_owner {
        return Ok(Vec::new());
    }
    if !user.enabled {
        return Err(Error::invalid("the new owner", format!("{} is disabled; enable the user first", user.name)));
    }
    let former = tx.make_owner(&user).await?;
    // Ids alone, so that erasing either user leaves no name here.
    let mut events = vec![
        Event::new("change_owner", account.target())
            .with_changes(&json!({"owner_id": former}), &json!({"owner_id": user.id})),
    ];
    for admins in tx.groups(account.id).await?.iter().filter(|group| group.is_admin) {
        tx.lock_group(account.id, admins.id).await?;
        if tx.add_member(admins, user.id).await? {
            events.push(admins.joining_event(&user));
        }
    }
    Ok(events)
}
