//! Passwords, logins, lockout, tokens, sessions, access keys and the second factor.

pub mod access_keys;
pub mod blocklist;
pub mod delegated;
pub mod federated;
pub mod lockout;
pub mod logins;
pub mod mfa;
pub mod passwords;
pub mod sessions;
pub mod tokens;
