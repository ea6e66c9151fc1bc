//! Identity providers, mappings, and logins through them.

mod checks;
mod escalation;
mod mapping_command;
mod mappings;
mod pages;
mod protocols;
mod providers;
mod seeds;
pub mod steps;
