//! Accounts and their security policies.

mod discovery;
mod isolation;
mod limits;
mod security_policies;
