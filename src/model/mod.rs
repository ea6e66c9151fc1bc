//! Validated types and pure rules. Nothing here does I/O.

pub mod access_keys;
pub mod accounts;
pub mod actions;
pub mod audit;
pub mod catalog;
pub mod clock;
pub mod error;
pub mod export;
pub mod grants;
pub mod groups;
pub mod ids;
pub mod import;
pub mod lockout;
pub mod login_policy;
pub mod logins;
pub mod mail;
pub mod mfa;
pub mod password_policy;
pub mod passwords;
pub mod permissions;
pub mod policy;
pub mod projects;
pub mod roles;
pub mod sessions;
pub mod text;
pub mod tokens;
pub mod user_fields;
pub mod user_listing;
pub mod user_search;
pub mod users;

/// Property tests draw the same cases on every run.
#[cfg(test)]
pub fn seeded() -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        rng_seed: proptest::test_runner::RngSeed::Fixed(0x1a3d),
        failure_persistence: None,
        ..Default::default()
    }
}
