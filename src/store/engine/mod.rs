//! The machinery under the SQL: connections, batches, transactions, migration and errors.

pub mod batcher;
mod connection;
pub mod database;
pub mod error;
pub mod pool;
pub mod transaction;
