//! Users' own e-mail address and phone.

use crate::{
    model::{
        access::actions::Action,
        accounts::address_lists::Channel,
        audit::{Audited, Event},
        credentials::{logins::UserRef, passwords::Password},
        error::Result,
        ids::UserId,
        users::{
            User, UserChange,
            fields::{Email, Phone},
        },
    },
    service::{
        Caller, Iam,
        credentials::admission::{Admitted, for_a_caller},
    },
};

impl Iam {
    /// The password, if it is given, confirms the address. A new address without it gets no forgotten-password mail,
    /// or a stolen token would be enough to take the user over.
    pub async fn update_own_contact(
        &self,
        caller: &Caller,
        id: UserId,
        email: Option<Option<Email>>,
        phone: Option<Option<Phone>>,
        password: Option<Password>,
    ) -> Result<User> {
        let account = self.require_self(caller, Action::UpdateUser, id).await?;
        let confirms = password.is_some();
        let (mut tx, before) = match password {
            None => self.store.lock_user(account.id, id).await?,
            Some(password) => {
                let checked = async {
                    let attempt = self.start_attempt(&caller.origin, "confirm_email").await?;
                    let channel = caller.channel().unwrap_or(Channel::Api);
                    let proven = self.check_password(&attempt, channel, &UserRef::Id(id.to_string()), password).await?;
                    let Admitted { tx, user, .. } = self.admit(&attempt, &proven).await?;
                    Ok((tx, user))
                };
                checked.await.map_err(|refusal| for_a_caller(refusal, "password"))?
            }
        };
        let after = before.changed(account, &UserChange { email, phone, ..UserChange::default() }, caller.now())?;
        self.require_to_manage(caller, &before).await?;
        if confirms || after.email != before.email {
            caller.require_lasting_credential(id, "e-mail address")?;
        }
        caller.require_protection_allows(&before, &after)?;
        let mut records = Vec::new();
        if after != before {
            tx.save_users(&[&after]).await?;
            records.push(caller.record(after.change_event(&before)));
        }
        if confirms {
            let was_unconfirmed = tx.mark_email(&after, true).await?;
            records.extend(was_unconfirmed.then(|| caller.record(Event::new("confirm_email", after.target()))));
        } else if after.email != before.email {
            // Also if only the spelling differs: `straße` and `strasse` are two mailboxes.
            tx.mark_email(&after, false).await?;
        }
        tx.commit_all(&records).await?;
        Ok(after)
    }

    /// Whether a forgotten-password mail would go to the user's address.
    pub async fn is_email_confirmed(&self, caller: &Caller, id: UserId) -> Result<bool> {
        let user = self.user(caller, id).await?;
        Ok(user.email.is_some() && self.store.db(user.account_id).await?.is_email_confirmed(&user).await?)
    }
}
