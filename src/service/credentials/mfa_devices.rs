//! Virtual MFA devices. Only their user makes and binds them, because the seed is a credential.

use secrecy::SecretString;

use super::{admission::for_a_caller, logins::Proven};
use crate::{
    crypto::totp::{Generator, SEED_BYTES},
    model::{
        access::actions::Action,
        credentials::mfa::{MfaDevice, SecondFactor},
        error::{Code, Error, Result},
        ids::UserId,
        text::Label,
        users::User,
    },
    service::{Caller, Iam},
    store::Tx,
};

impl Iam {
    /// Those of up to `limit` users whose ids come after `marker`.
    pub async fn mfa_devices(&self, caller: &Caller, marker: Option<UserId>, limit: u32) -> Result<Vec<MfaDevice>> {
        let account = caller.require(Action::ListMfaDevices)?;
        self.store.db(account.id).await?.mfa_devices(account.id, marker, limit.into()).await
    }

    pub async fn mfa_device(&self, caller: &Caller, user: UserId) -> Result<Option<MfaDevice>> {
        let account = caller.require_unless_self(Action::GetMfaDevice, user)?;
        let user = self.store.user(account.id, user).await?;
        Ok(self.store.db(user.account_id).await?.second_factor(&user).await?.device)
    }

    /// It replaces a device that is not bound. The seed, in base 32, is returned this once.
    pub async fn create_mfa_device(
        &self,
        caller: &Caller,
        user: UserId,
        name: Label,
    ) -> Result<(MfaDevice, SecretString)> {
        self.require_self(caller, Action::CreateMfaDevice, user).await?;
        let (mut tx, user, factor) = self.lock_second_factor(caller, user).await?;
        factor.check_none_is_bound()?;
        let seed: [u8; SEED_BYTES] = rand::random();
        let device = self.new_device(&user, name, &seed)?;
        tx.save_mfa_device(&device).await?;
        tx.commit(caller.record(device.event("create_mfa_device", &user))).await?;
        Ok((device, Generator::new(&seed)?.seed_in_base32()))
    }

    pub(in crate::service) fn new_device(&self, user: &User, name: Label, seed: &[u8]) -> Result<MfaDevice> {
        let sealed_seed = self.sealing_key()?.seal(seed, &MfaDevice::sealing_context(user.account_id, user.id))?;
        Ok(MfaDevice {
            account_id: user.account_id,
            user_id: user.id,
            name,
            sealed_seed,
            is_bound: false,
            last_step: 0,
        })
    }

    /// Two codes in a row show that the user's app has the seed.
    pub async fn bind_mfa_device(
        &self,
        caller: &Caller,
        user: UserId,
        serial_number: &str,
        [first, second]: &[SecretString; 2],
    ) -> Result<()> {
        self.require_self(caller, Action::BindMfaDevice, user).await?;
        let (mut tx, user, factor) = self.lock_second_factor(caller, user).await?;
        let device = factor.device_numbered(Some(serial_number))?;
        factor.check_none_is_bound()?;
        let step = self.generator(device)?.step_of_pair(first, second, self.node.clock.real(caller.now()));
        let step = step.ok_or_else(|| {
            Error::new(Code::InvalidPasscode, "the codes must be the device's last two, in their order")
        })?;
        tx.save_mfa_device(&MfaDevice { is_bound: true, last_step: step.max(device.last_step), ..device.clone() })
            .await?;
        tx.commit(caller.record(device.event("bind_mfa_device", &user))).await
    }

    /// With the permission no code is needed, which is the way out for a lost device.
    pub async fn unbind_mfa_device(
        &self,
        caller: &Caller,
        user: UserId,
        serial_number: Option<&str>,
        code: Option<&SecretString>,
    ) -> Result<()> {
        let account = caller.require_or_self_service(Action::UnbindMfaDevice, user)?;
        let (mut tx, user, factor) = if caller.may(Action::UnbindMfaDevice) {
            self.lock_second_factor(caller, user).await?
        } else {
            let code = code.ok_or_else(|| Error::missing("authentication_code"))?;
            let attempt = self.start_attempt(&caller.origin, "unbind_mfa_device").await?;
            let user = self.store.user(account.id, user).await?;
            bound(&self.store.db(user.account_id).await?.second_factor(&user).await?, serial_number)?;
            let proven = Proven { account: account.clone(), user, stronger_hash: None };
            let checked = async { self.check_second_factor(self.admit(&attempt, &proven).await?, Some(code)).await };
            let mut admitted = checked.await.map_err(|refusal| for_a_caller(refusal, "password"))?;
            let factor = admitted.tx.second_factor(&admitted.user).await?;
            (admitted.tx, admitted.user, factor)
        };
        let device = bound(&factor, serial_number)?;
        tx.save_mfa_device(&MfaDevice { is_bound: false, ..device.clone() }).await?;
        tx.commit(caller.record(device.event("unbind_mfa_device", &user))).await
    }

    /// Without the permission, users can delete only a device of their own that is not bound.
    pub async fn delete_mfa_device(&self, caller: &Caller, user: UserId, serial_number: Option<&str>) -> Result<()> {
        caller.require_or_self_service(Action::DeleteMfaDevice, user)?;
        let (mut tx, user, factor) = self.lock_second_factor(caller, user).await?;
        let device = factor.device_numbered(serial_number)?;
        if device.is_bound {
            caller.require(Action::DeleteMfaDevice)?;
        }
        tx.delete_mfa_device(&user).await?;
        tx.commit(caller.record(device.event("delete_mfa_device", &user))).await
    }

    async fn lock_second_factor(&self, caller: &Caller, user: UserId) -> Result<(Tx<'_>, User, SecondFactor)> {
        let account = caller.account().id;
        self.require_to_manage(caller, &self.store.user(account, user).await?).await?;
        caller.require_recent_code()?;
        let (mut tx, user) = self.store.lock_user(account, user).await?;
        let factor = tx.second_factor(&user).await?;
        Ok((tx, user, factor))
    }
}

fn bound<'a>(factor: &'a SecondFactor, serial_number: Option<&str>) -> Result<&'a MfaDevice> {
    factor.device_numbered(serial_number)?;
    factor.bound_device().ok_or_else(|| Error::new(Code::Conflict, "the MFA device is not bound"))
}
