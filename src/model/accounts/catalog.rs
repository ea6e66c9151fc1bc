//! The regions, services and endpoints that the settings describe.

use sha2::{Digest, Sha256};

use crate::model::text::Label;

/// A service of the operator's that clients should find in the catalog.
#[derive(Clone, Debug)]
pub struct ServiceSettings {
    pub kind: String,
    /// `{region}` and `{project_id}` are filled in.
    pub url: String,
}

#[derive(Debug)]
pub struct Catalog {
    pub regions: Vec<Label>,
    pub services: Vec<Service>,
}

#[derive(Debug)]
pub struct Service {
    pub id: String,
    pub name: String,
    pub kind: String,
    pub endpoints: Vec<Endpoint>,
}

#[derive(Debug)]
pub struct Endpoint {
    pub id: String,
    pub interface: &'static str,
    pub region: String,
    /// `None` for iamd's own, whose URL may depend on the request.
    pub url: Option<String>,
}

impl Catalog {
    pub fn new<'a>(regions: Vec<Label>, others: impl IntoIterator<Item = (&'a String, &'a ServiceSettings)>) -> Self {
        let named = || regions.iter().map(Label::as_str);
        // The cloud lists IAM in the region `*`, but clients do not read that as a wildcard.
        let iam = Service::new("iam", "identity", None, std::iter::once("*").chain(named()));
        let others = others.into_iter().map(|(name, other)| Service::new(name, &other.kind, Some(&other.url), named()));
        let services = std::iter::once(iam).chain(others).collect();
        Self { regions, services }
    }
}

impl Service {
    fn new<'a>(name: &str, kind: &str, url: Option<&str>, regions: impl Iterator<Item = &'a str>) -> Self {
        let endpoints = regions.flat_map(|region| {
            // keystonemiddleware looks for `internal`, everything else for `public`.
            ["public", "internal"].map(|interface| Endpoint {
                id: stable_id(&format!("{name}/{region}/{interface}")),
                interface,
                region: region.to_owned(),
                url: url.map(|url| url.replace("{region}", region)),
            })
        });
        Self { id: stable_id(name), name: name.to_owned(), kind: kind.to_owned(), endpoints: endpoints.collect() }
    }
}

/// The same on every node and after every restart.
fn stable_id(name: &str) -> String {
    hex::encode(&Sha256::digest(name)[..16])
}
