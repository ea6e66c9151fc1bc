//! Requests at the same time.

mod neighbours;
mod races;
mod revocation;
