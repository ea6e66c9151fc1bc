//! Accounts and their security policies.

mod discovery;
mod isolation;
mod lifecycle;
mod limits;
mod security_policies;
