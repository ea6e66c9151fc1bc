//! A user's authenticator app.

use chrono::TimeDelta;
use serde_json::{Value, json};
use totp_rs::{Builder, Secret, Totp};

use super::{
    client::{Client, Request},
    steps::{Entity, PASSWORD, password_login},
};

pub const DEVICES: &str = "/v3.0/OS-MFA/virtual-mfa-devices";
const STEP: TimeDelta = TimeDelta::seconds(30);

pub struct Authenticator {
    pub holder: Client,
    pub serial_number: String,
    pub seed: String,
    totp: Totp,
}

impl Authenticator {
    pub fn new(holder: &Client, serial_number: &str, seed: &str) -> Self {
        let totp = Builder::new().with_secret(Secret::try_from_base32(seed).unwrap()).build().unwrap();
        Self { holder: holder.clone(), serial_number: serial_number.to_owned(), seed: seed.to_owned(), totp }
    }

    /// The code that it shows so many steps from now.
    pub fn code(&self, steps: i32) -> String {
        self.totp.generate((self.holder.app.now() + STEP * steps).timestamp().cast_unsigned()).to_string()
    }

    /// Waits for a code that was never used.
    pub fn next_code(&self) -> String {
        self.holder.app.advance(STEP);
        self.code(0)
    }

    /// One that is right for no step nearby.
    pub fn wrong_code(&self) -> String {
        let near = [-1, 0, 1].map(|steps| self.code(steps));
        (0..4).map(|digit| digit.to_string().repeat(6)).find(|code| !near.contains(code)).unwrap()
    }

    pub fn binding(&self, first: &str, second: &str) -> Value {
        json!({
            "user_id": self.holder.user().id, "serial_number": self.serial_number,
            "authentication_code_first": first, "authentication_code_second": second,
        })
    }

    pub fn try_bind(&self, first: &str, second: &str) -> Request {
        self.holder.put("/v3.0/OS-MFA/mfa-devices/bind", self.binding(first, second))
    }

    pub fn unbinding(&self, code: &str) -> Value {
        json!({"user_id": self.holder.user().id, "serial_number": self.serial_number, "authentication_code": code})
    }

    /// A login of the holder, with `PASSWORD` and `code`.
    pub fn try_login(&self, code: &str) -> Request {
        let user = self.holder.user();
        let mut body = password_login(&self.holder.account().name, &user.name, PASSWORD);
        body["auth"]["identity"]["methods"] = json!(["password", "totp"]);
        body["auth"]["identity"]["totp"] = json!({"user": {"id": user.id, "passcode": code}});
        self.holder.app.anonymous().post("/v3/auth/tokens", body)
    }
}

impl Client {
    pub fn try_create_device(&self) -> Request {
        self.post(DEVICES, json!({"virtual_mfa_device": {"name": "phone", "user_id": self.user().id}}))
    }

    pub async fn create_device(&self) -> Authenticator {
        let reply = self.try_create_device().await;
        let text = |field: &str| reply.assert_status(201)["virtual_mfa_device"][field].as_str().unwrap();
        Authenticator::new(self, text("serial_number"), text("base32_string_seed"))
    }

    pub async fn bind_device(&self) -> Authenticator {
        let device = self.create_device().await;
        device.try_bind(&device.code(-1), &device.code(0)).await.assert_status(204);
        device
    }

    pub fn set_protection(&self, user: &Entity, enabled: bool, method: &str) -> Request {
        let body = json!({"login_protect": {"enabled": enabled, "verification_method": method}});
        self.put(format!("/v3.0/OS-USER/users/{user}/login-protect"), body)
    }

    /// A `member` with a bound device and login protection.
    pub async fn protected_member(&self, name: &str) -> Authenticator {
        let device = self.member(name).await.bind_device().await;
        self.set_protection(device.holder.user(), true, "vmfa").await.assert_status(200);
        device
    }
}
