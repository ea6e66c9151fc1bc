//! Passwords as typed and as stored. Neither prints.

use std::fmt;

use secrecy::{ExposeSecret, SecretString};
use unicode_normalization::UnicodeNormalization;

use crate::model::clock::Time;

/// The longest history that a policy can ask for, the current password included.
pub const LONGEST_HISTORY: u32 = 10;

#[derive(Clone, Debug)]
pub struct Password(SecretString);

impl Password {
    /// In NFKC, so that it is the same password from every keyboard.
    pub fn normalized(&self) -> SecretString {
        self.0.expose_secret().nfkc().collect::<String>().into()
    }

    /// For the hashes of other systems, which do not normalize.
    pub fn as_typed(&self) -> &str {
        self.0.expose_secret()
    }

    pub fn is_empty(&self) -> bool {
        self.0.expose_secret().is_empty()
    }
}

impl From<SecretString> for Password {
    fn from(typed: SecretString) -> Self {
        Self(typed)
    }
}

/// A user's change of their own password.
pub struct PasswordChange {
    pub original: Password,
    pub password: Password,
    /// From the user's MFA device.
    pub code: Option<SecretString>,
}

/// Comes before a hash that was not made here, and that the first login therefore replaces.
const IMPORTED: &str = "imported:";

/// A hash in the PHC string format, or bcrypt's.
#[derive(Clone, PartialEq, Eq)]
pub struct PasswordHash(String);

impl PasswordHash {
    pub fn stored(text: String) -> Self {
        Self(text)
    }

    pub fn expose(&self) -> &str {
        &self.0
    }

    pub fn marked_as_imported(&self) -> Self {
        Self(format!("{IMPORTED}{}", self.0))
    }

    pub fn is_imported(&self) -> bool {
        self.0.starts_with(IMPORTED)
    }

    /// As other systems write it.
    pub fn portable(&self) -> Self {
        Self(self.0.strip_prefix(IMPORTED).unwrap_or(&self.0).to_owned())
    }
}

impl fmt::Debug for PasswordHash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("PasswordHash(..)")
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StoredPassword {
    pub hash: PasswordHash,
    pub changed_at: Time,
    /// Earlier hashes, newest first.
    pub history: Vec<PasswordHash>,
}

impl StoredPassword {
    /// The password that follows `previous`.
    pub fn after(previous: Option<&Self>, hash: PasswordHash, now: Time) -> Self {
        let history = previous.map(|previous| previous.recent(LONGEST_HISTORY - 1));
        Self { hash, changed_at: now, history: history.unwrap_or_default() }
    }

    /// The newest `count` hashes. The current one is always among them.
    pub fn recent(&self, count: u32) -> Vec<PasswordHash> {
        let newest_first = std::iter::once(&self.hash).chain(&self.history);
        newest_first.take(count.max(1) as usize).cloned().collect()
    }
}
