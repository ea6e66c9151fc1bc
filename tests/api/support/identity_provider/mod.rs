//! An identity provider that signs whatever a test asks. `tests/system/federation` has real ones.

mod id_token;
mod keys;
mod saml;

pub use id_token::{IdToken, key_set};
pub use keys::Key;
pub use saml::{SamlAnswer, form_field, metadata, request_id, soap};

/// Both `idp_url` and `entityID`.
pub const ISSUER: &str = "https://idp.example.org";
pub const CLIENT_ID: &str = "iamd-client";
pub const SIGN_ON_URL: &str = "https://idp.example.org/sso";
