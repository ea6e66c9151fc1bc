//! The second factor: a user's virtual MFA device, and the login protection that makes it a must.

use serde_json::{Value, json};

use crate::model::{
    audit::{Audited, Event},
    error::{Code, Error, Result},
    ids::{AccountId, UserId},
    text::Label,
    users::User,
};

/// A user has at most one.
#[derive(Clone)]
pub struct MfaDevice {
    pub account_id: AccountId,
    pub user_id: UserId,
    pub name: Label,
    pub sealed_seed: Vec<u8>,
    /// Its codes count only once the user has shown that they have the seed.
    pub is_bound: bool,
    /// The time step of the last code that was accepted.
    pub last_step: i64,
}

#[derive(Clone, Default)]
pub struct SecondFactor {
    /// `None` if login protection was never configured.
    pub protection: Option<bool>,
    pub device: Option<MfaDevice>,
}

impl MfaDevice {
    pub fn serial_number(&self) -> String {
        format!("iam:{}:mfa/{}", self.account_id, self.name)
    }

    /// What a user's sealed seed is bound to, so that it opens in no other row.
    pub fn sealing_context(account: AccountId, user: UserId) -> String {
        format!("mfa_devices/{account}/{user}")
    }

    /// Filed under the user, whose history it belongs to.
    pub fn event(&self, verb: &str, user: &User) -> Event {
        Event::new(verb, user.target()).with_changes(&Value::Null, &json!({"serial_number": self.serial_number()}))
    }
}

impl SecondFactor {
    pub fn is_protected(&self) -> bool {
        self.protection == Some(true)
    }

    pub fn bound_device(&self) -> Option<&MfaDevice> {
        self.device.as_ref().filter(|device| device.is_bound)
    }

    /// The device, provided that it has the serial number, if one is given.
    pub fn device_numbered(&self, serial_number: Option<&str>) -> Result<&MfaDevice> {
        let device =
            self.device.as_ref().filter(|device| serial_number.is_none_or(|serial| serial == device.serial_number()));
        device.ok_or_else(|| match serial_number {
            Some(serial) => Error::not_found("virtual MFA device", serial),
            None => Error::new(Code::NotFound, "the user has no virtual MFA device"),
        })
    }

    pub fn check_none_is_bound(&self) -> Result<()> {
        match self.bound_device() {
            Some(_) => Err(Error::new(Code::Conflict, "the user has a bound MFA device already; unbind it first")),
            None => Ok(()),
        }
    }

    pub fn protection_event(&self, user: &User, enabled: bool) -> Event {
        let fields = |enabled| json!({"login_protect": enabled});
        Event::new("update", user.target()).with_changes(&fields(self.protection), &fields(Some(enabled)))
    }
}
