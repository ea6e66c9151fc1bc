//! Passwords, logins, lockout, tokens, sessions, access keys and the second factor.

pub mod access_keys;
pub mod admission;
mod assumption;
mod federated;
pub mod login_protection;
pub mod logins;
pub mod mfa_devices;
pub mod password_links;
pub mod passwords;
pub mod sessions;
pub mod signatures;
mod temporary_keys;
pub mod throttle;
pub mod tokens;
