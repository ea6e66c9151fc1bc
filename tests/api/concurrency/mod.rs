//! Requests at the same time.

mod races;
