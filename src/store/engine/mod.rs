//! The machinery under the SQL: connections, batches, transactions, migration and errors.

pub mod arrivals;
pub mod batcher;
mod commit;
mod connection;
pub mod database;
pub mod error;
pub mod lanes;
pub mod migration;
pub mod pool;
pub mod rows;
pub mod shares;
pub mod transaction;
