//! What the tests share: a running server, clients for it, and checks on its replies.

mod app;
mod authenticator;
mod client;
mod clock;
pub mod cluster;
mod command;
mod held_row;
mod held_write;
pub mod identity_provider;
mod mailbox;
mod relay;
mod reply;
mod signing;
mod steps;

pub use app::{ACCOUNT, Builder, OWNER, OWNER_PASSWORD, TestApp, free_address};
pub use authenticator::{Authenticator, DEVICES};
pub use client::{Client, Request};
pub use command::Outcome;
pub use held_row::{HeldRow, wait_for_waiters};
pub use held_write::HeldWrite;
pub use relay::Relay;
pub use reply::{Reply, assert_includes, column, tally};
pub use signing::{Key, Scheme};
pub use steps::{Entity, PASSWORD, UNKNOWN_ID, allow, deny, password_login, policy};
