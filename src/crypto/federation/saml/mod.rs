//! SAML 2.0, as a service provider that has no key of its own.

mod assertion;
mod metadata;
mod response;
mod service_provider;
mod signature;
mod signing_key;
mod xml;

pub use assertion::ExpectedAssertion;
pub use metadata::Metadata;
pub use response::SamlResponse;
pub use service_provider::{AuthnRequest, ServiceProvider};

// Namespaces, by their customary prefixes.
const DS: &str = "http://www.w3.org/2000/09/xmldsig#";
const MD: &str = "urn:oasis:names:tc:SAML:2.0:metadata";
const SAML: &str = "urn:oasis:names:tc:SAML:2.0:assertion";
const SAMLP: &str = "urn:oasis:names:tc:SAML:2.0:protocol";
const SOAP: &str = "http://schemas.xmlsoap.org/soap/envelope/";
