//! Identity providers, mappings and protocols, and logins through them.

mod logins;
mod mappings;
mod oidc_config;
mod protocols;
mod providers;
mod saml_metadata;

use super::Routes;

pub fn routes(config: &mut Routes) {
    config
        .configure(logins::routes)
        .configure(providers::routes)
        .configure(mappings::routes)
        .configure(protocols::routes)
        .configure(oidc_config::routes)
        .configure(saml_metadata::routes);
}
