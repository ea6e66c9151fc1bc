//! Accounts and their security policies.

pub mod security_policies;
