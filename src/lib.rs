//! iamd, a self-hosted IAM user service.
//!
//! This library exists for the binary and its tests. What it exports is not an API.

mod api;
mod cli;
mod console;
mod crypto;
mod embedded;
mod files;
mod http;
mod logging;
mod mail;
mod metrics;
mod model;
mod server;
mod service;
mod settings;
mod store;

pub use self::{cli::main, embedded::Postgres, model::clock::Clock, server::Server, settings::Settings};
