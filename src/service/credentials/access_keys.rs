use secrecy::{ExposeSecret, SecretString};

use crate::{
    crypto::random,
    model::{
        access::actions::Action,
        accounts::protect_policy::OwnData,
        audit::Event,
        credentials::access_keys::{AccessKey, AccessKeyChange},
        error::{Code, Error, Result},
        ids::UserId,
        text::Description,
        users::User,
    },
    service::{Caller, Iam},
    store::Tx,
};

impl Iam {
    pub async fn access_keys(&self, caller: &Caller, user: UserId) -> Result<Vec<AccessKey>> {
        let account = caller.require_or_self_service(Action::ListCredentials, user)?;
        self.store.user(account.id, user).await?;
        self.store.db(account.id).await?.access_keys(account.id, user).await
    }

    pub async fn access_key(&self, caller: &Caller, access: &str) -> Result<AccessKey> {
        self.permitted_key(caller, Action::GetCredential, access).await
    }

    /// The secret is returned this once.
    pub async fn create_access_key(
        &self,
        caller: &Caller,
        user: UserId,
        description: Description,
    ) -> Result<(AccessKey, SecretString)> {
        let account = caller.require_or_self_service(Action::CreateCredential, user)?;
        let user = self.store.user(account.id, user).await?;
        self.require_to_manage(caller, &user).await?;
        caller.require_to_change_own(OwnData::AccessKeys, user.id)?;
        caller.require_recent_code()?;

        let (access, secret) = random::access_key();
        let key = AccessKey::new(access, &user, description, caller.now());
        let (mut tx, user) = self.store.lock_user(account.id, user.id).await?;
        let event = self.add_access_key(&mut tx, &user, &key, &secret).await?;
        tx.commit(caller.record(event)).await?;
        Ok((key, secret))
    }

    /// `tx` has locked `user`.
    pub(in crate::service) async fn add_access_key(
        &self,
        tx: &mut Tx<'_>,
        user: &User,
        key: &AccessKey,
        secret: &SecretString,
    ) -> Result<Event> {
        user.check_api_access()?;
        let sealed = self.sealing_key()?.seal(secret.expose_secret().as_bytes(), &key.sealing_context())?;
        if !tx.insert_access_key(key, &sealed).await? {
            return Err(Error::new(
                Code::InvalidValue,
                "akSkNumExceed: a user can have two access keys; delete one first",
            ));
        }
        Ok(Event::created(key))
    }

    pub async fn update_access_key(&self, caller: &Caller, access: &str, change: AccessKeyChange) -> Result<AccessKey> {
        let key = self.managed_key(caller, Action::UpdateCredential, access).await?;

        let (mut tx, before) =
            self.store.begin_with(key.account_id, async |tx| tx.lock_access_key(key.account_id, access).await).await?;
        let after = before.changed(change);
        if after.active && !before.active {
            caller.require_unconfined("activate an access key")?;
        }
        if before.active && !after.active {
            caller.require_recent_code()?;
        }
        if after != before {
            tx.save_access_key(&after).await?;
            tx.commit(caller.record(Event::updated(&before, &after))).await?;
        }
        Ok(after)
    }

    pub async fn delete_access_key(&self, caller: &Caller, access: &str) -> Result<()> {
        let key = self.managed_key(caller, Action::DeleteCredential, access).await?;
        caller.require_recent_code()?;

        let (mut tx, key) =
            self.store.begin_with(key.account_id, async |tx| tx.lock_access_key(key.account_id, access).await).await?;
        tx.delete_access_key(&key).await?;
        tx.commit(caller.record(Event::deleted(&key))).await
    }

    /// The permission depends on whose key it is, so the key is read first.
    async fn permitted_key(&self, caller: &Caller, action: Action, access: &str) -> Result<AccessKey> {
        let key = self.store.db(caller.account().id).await?.access_key(caller.account().id, access).await?;
        caller.require_or_self_service(action, key.user_id)?;
        Ok(key)
    }

    async fn managed_key(&self, caller: &Caller, action: Action, access: &str) -> Result<AccessKey> {
        let key = self.permitted_key(caller, action, access).await?;
        self.require_to_manage(caller, &self.store.user(key.account_id, key.user_id).await?).await?;
        caller.require_to_change_own(OwnData::AccessKeys, key.user_id)?;
        Ok(key)
    }
}
