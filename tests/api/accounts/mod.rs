//! Accounts and their security policies.

mod address_lists;
mod discovery;
mod isolation;
mod lifecycle;
mod limits;
mod protection;
mod security_policies;
