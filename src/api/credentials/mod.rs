//! Passwords, logins, lockout, tokens, sessions, access keys and the second factor.

pub mod access_keys;
pub mod login_protection;
pub mod logins;
pub mod mfa_devices;
pub mod temporary_keys;
pub mod tokens;
