//! What all routes share: bodies, errors and the spec, and the calls of particular clients.

mod bodies;
mod known_traps;
pub mod spec;
mod terraform;
