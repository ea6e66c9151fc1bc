//! Identity providers, mappings, and logins through them.

mod checks;
mod escalation;
mod logins;
mod mapping_command;
mod mappings;
mod pages;
mod protocols;
mod providers;
mod revocation;
mod saml_logins;
mod seeds;
mod sign_on;
pub mod steps;
mod upkeep;
