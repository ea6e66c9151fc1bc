//! Accounts and their security policies.

mod discovery;
mod isolation;
mod security_policies;
