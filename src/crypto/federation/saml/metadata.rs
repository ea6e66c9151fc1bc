//! What a SAML provider publishes about itself. Its signature and its dates are ignored.

use std::collections::BTreeSet;

use url::{Host, Url};

use super::{
    DS, MD,
    signing_key::SigningKey,
    xml::{self, Node, children, descendants},
};
use crate::{
    crypto::federation::{MOST_KEYS, claims::is_one_line},
    model::error::{Error, Result},
};

const FIELD: &str = "metadata";
const MOST_BYTES: usize = 512 << 10;
/// As in SAML's schema.
const LONGEST_ENTITY_ID: usize = 1024;
const HTTP_REDIRECT: &str = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect";

pub struct Metadata {
    entity_id: String,
    redirect_endpoint: Option<Url>,
    /// The usable ones. The others are skipped.
    pub(super) keys: BTreeSet<SigningKey>,
}

impl Metadata {
    pub fn read(text: &str) -> Result<Self> {
        if text.len() > MOST_BYTES {
            return Err(Error::invalid(FIELD, "exceeds 512 KiB"));
        }
        // What was pasted may start with a blank line, which XML forbids before a declaration.
        let document = xml::parse(text.trim_start()).map_err(|complaint| Error::invalid(FIELD, complaint))?;
        document.with_view(|view| {
            let entities: Vec<_> = descendants(view.document().root(), MD, "EntityDescriptor").collect();
            match entities[..] {
                [entity] => Self::of_entity(entity),
                _ => Err(Error::invalid(FIELD, format_args!("must have one EntityDescriptor, not {}", entities.len()))),
            }
        })
    }

    fn of_entity(entity: Node<'_>) -> Result<Self> {
        let entity_id = entity
            .attribute("entityID")
            .filter(|id| is_one_line(id, LONGEST_ENTITY_ID))
            .ok_or_else(|| Error::invalid(FIELD, "must have an entityID of 1 to 1024 characters"))?;
        let described = |name| children(entity, MD, "IDPSSODescriptor").flat_map(move |role| children(role, MD, name));

        let certificates: Vec<_> = described("KeyDescriptor")
            .filter(|key| key.attribute("use").is_none_or(|purpose| purpose == "signing"))
            .flat_map(|key| descendants(key, DS, "X509Certificate"))
            .collect();
        if certificates.len() > MOST_KEYS {
            let complaint = format!("must have at most {MOST_KEYS} signing certificates, not {}", certificates.len());
            return Err(Error::invalid(FIELD, complaint));
        }
        let key_of = |certificate| SigningKey::of_certificate(&xml::from_base64(&xml::text(certificate))?);

        let redirect_endpoint = described("SingleSignOnService")
            .filter(|service| service.attribute("Binding") == Some(HTTP_REDIRECT))
            .filter_map(|service| Url::parse(service.attribute("Location")?).ok())
            .find(is_fit_for_a_browser);
        let keys = certificates.into_iter().filter_map(key_of).collect();
        Ok(Self { entity_id: entity_id.to_owned(), redirect_endpoint, keys })
    }

    pub fn entity_id(&self) -> &str {
        &self.entity_id
    }

    pub fn redirect_endpoint(&self) -> Option<&str> {
        self.redirect_endpoint.as_ref().map(Url::as_str)
    }

    /// Of the public keys, so renewing a certificate changes nothing.
    pub fn fingerprints(&self) -> BTreeSet<String> {
        self.keys.iter().map(SigningKey::fingerprint).collect()
    }
}

fn is_fit_for_a_browser(url: &Url) -> bool {
    let is_loopback = url.host().is_some_and(|host| match host {
        Host::Domain(name) => name == "localhost",
        Host::Ipv4(address) => address.is_loopback(),
        Host::Ipv6(address) => address.is_loopback(),
    });
    url.fragment().is_none() && (url.scheme() == "https" || url.scheme() == "http" && is_loopback)
}
