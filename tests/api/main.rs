//! iamd as its clients and its operator see it: over HTTP and the command line, on real PostgreSQL.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, reason = "a test fails by panicking")]

mod access;
mod accounts;
mod audit;
mod concurrency;
mod console;
mod credentials;
mod delegation;
mod federation;
mod layers;
mod local_stack;
mod protocol;
mod server;
mod support;
mod users;
