//! Passwords, logins, lockout, tokens, sessions, access keys and the second factor.

pub mod access_keys;
pub mod mfa;
pub mod password_links;
pub mod passwords;
pub mod sign_in;
