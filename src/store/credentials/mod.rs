//! Passwords, logins, lockout, tokens, sessions, access keys and the second factor.

pub mod access_keys;
pub mod checks;
pub mod delegated;
mod federated;
pub mod identities;
pub mod lockouts;
pub mod mfa;
pub mod password_links;
pub mod sessions;
pub mod tokens;
