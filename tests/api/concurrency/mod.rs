//! Requests at the same time.

mod batches;
mod neighbours;
mod races;
mod revocation;
