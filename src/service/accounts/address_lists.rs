//! Reading and replacing an account's address lists. `Iam::caller` and `Iam::check_password` enforce them.

use serde_json::json;

use crate::{
    model::{
        access::actions::Action,
        accounts::{
            Account,
            address_lists::{AddressList, Channel},
        },
        audit::{Audited, Event},
        error::{Code, Error, Result},
        ids::AccountId,
    },
    service::{Caller, Iam},
    store::Tx,
};

impl Iam {
    pub async fn address_list(&self, caller: &Caller, id: AccountId, channel: Channel) -> Result<AddressList> {
        caller.require(Action::to_get_address_list(channel))?.check_is(id)?;
        self.store.db(id).await?.address_list(id, channel).await
    }

    pub async fn replace_address_list(
        &self,
        caller: &Caller,
        id: AccountId,
        channel: Channel,
        list: &AddressList,
    ) -> Result<()> {
        caller.require(Action::to_update_address_list(channel))?.check_is(id)?;
        if (channel, caller.channel()) == (Channel::Api, Some(Channel::Api))
            && let Some(address) = caller.origin.address.filter(|address| !list.ranges().contain(*address))
        {
            let message = format!("the list must allow {address}, from which this request comes");
            return Err(Error::new(Code::InvalidValue, message));
        }
        let (mut tx, account) = self.store.lock_account(id).await?;
        let event = change_address_list(&mut tx, &account, channel, list).await?;
        tx.commit_all(event.map(|event| caller.record(event)).as_slice()).await
    }

    /// The way back in for an account that has shut itself out. Says whether that was a change.
    pub async fn reset_address_lists(&self, operator: &Caller) -> Result<bool> {
        operator.require_operator("reset the address lists")?;
        let (mut tx, account) = self.store.lock_account(operator.account().id).await?;
        let mut records = Vec::new();
        for channel in Channel::ALL {
            let event = change_address_list(&mut tx, &account, channel, &AddressList::default()).await?;
            records.extend(event.map(|event| operator.record(event)));
        }
        tx.commit_all(&records).await.map(|()| !records.is_empty())
    }
}

/// `tx` has locked `account`. There is no event if nothing changes.
pub(super) async fn change_address_list(
    tx: &mut Tx<'_>,
    account: &Account,
    channel: Channel,
    list: &AddressList,
) -> Result<Option<Event>> {
    let before = tx.address_list(account.id, channel).await?;
    if before == *list {
        return Ok(None);
    }
    tx.save_address_list(account.id, channel, list).await?;
    let verb = match channel {
        Channel::Api => "update_api_acl",
        Channel::Console => "update_console_acl",
    };
    let [old, new] = [&before, list].map(|list| json!({"entries": list.lines().collect::<Vec<_>>()}));
    Ok(Some(Event::new(verb, account.target()).with_changes(&old, &new)))
}
