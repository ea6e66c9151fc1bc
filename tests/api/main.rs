//! iamd as its clients and its operator see it: over HTTP and the command line, on real PostgreSQL.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, reason = "a test fails by panicking")]

mod access_keys;
mod audit;
mod bodies;
mod command_line;
mod console;
mod custom_policies;
mod discovery;
mod dump;
mod embedded;
mod escalation;
mod grants;
mod groups;
mod guards;
mod housekeeping;
mod isolation;
mod known_traps;
mod login_protection;
mod logins;
mod mfa_devices;
mod modify_user;
mod moving;
mod operating;
mod password_expiry;
mod passwords;
mod projects;
mod races;
mod security_policies;
mod spec;
mod startup;
mod support;
mod terraform;
mod tokens;
mod user_fields;
mod user_listing;
mod users;
mod welcome_mail;
