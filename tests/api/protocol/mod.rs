//! What all routes share: bodies, errors and the spec, and the calls of particular clients.

mod bodies;
mod known_traps;
mod openstack;
pub mod spec;
mod spec_detail;
mod terraform;
