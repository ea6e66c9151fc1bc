//! Validated types and pure rules. Nothing here does I/O.

pub mod access;
pub mod accounts;
pub mod audit;
pub mod clock;
pub mod credentials;
pub mod error;
pub mod federation;
pub mod ids;
pub mod json;
pub mod mail;
pub mod text;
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
