//! A SAML response: its two bindings, its shape, and what stands outside the assertion.
//!
//! That part may be unsigned. It can get a response refused, but nothing is taken from it.

use std::collections::HashSet;

use xml_sec::XmlDocument;

use super::{
    Metadata, SAML, SAMLP, SOAP,
    assertion::{self, Assertion, ExpectedAssertion},
    signature,
    xml::{self, Node, child, descendants, optional_child},
};
use crate::{
    crypto::federation::{quoted, refusal, require},
    model::{clock::Time, error::Result},
};

const MOST_BYTES: usize = 256 << 10;
const XML_ENCRYPTION: &str = "http://www.w3.org/2001/04/xmlenc#";
const STATUS: &str = "urn:oasis:names:tc:SAML:2.0:status:";
/// A failure is rarely signed, so a message repeats only a status that it knows.
const FAILURES: [&str; 10] = [
    "AuthnFailed",
    "InvalidNameIDPolicy",
    "NoAuthnContext",
    "NoPassive",
    "RequestDenied",
    "Requester",
    "Responder",
    "UnknownPrincipal",
    "UnsupportedBinding",
    "VersionMismatch",
];

/// Parsed, and not yet trusted.
pub struct SamlResponse {
    document: XmlDocument,
    binding: Binding,
    claimed_request_id: Option<String>,
}

#[derive(Clone, Copy)]
enum Binding {
    Form,
    Soap,
}

impl SamlResponse {
    /// From the value of the form field `SAMLResponse`.
    pub fn from_form(saml_response: &str) -> Result<Self> {
        let bytes = xml::from_base64(saml_response).ok_or_else(|| refusal("SAMLResponse is not base64"))?;
        Self::parse(&bytes, Binding::Form)
    }

    /// From the SOAP envelope that an ECP client posts.
    pub fn from_soap(body: &[u8]) -> Result<Self> {
        Self::parse(body, Binding::Soap)
    }

    fn parse(bytes: &[u8], binding: Binding) -> Result<Self> {
        require(bytes.len() <= MOST_BYTES, "the SAML response exceeds 256 KiB")?;
        let text = str::from_utf8(bytes).map_err(|_| refusal("the SAML response is not UTF-8"))?;
        let document = xml::parse(text).map_err(|complaint| refusal(format!("the SAML response {complaint}")))?;
        let claimed_request_id = document.with_view(|view| -> Result<_> {
            Ok(binding.response_in(view.document().root_element())?.attribute("InResponseTo").map(str::to_owned))
        })?;
        Ok(Self { document, binding, claimed_request_id })
    }

    /// Unverified: it serves only to find the provider, whose keys `check` needs.
    pub fn claimed_request_id(&self) -> Option<&str> {
        self.claimed_request_id.as_deref()
    }

    pub fn check(&self, metadata: &Metadata, expected: &ExpectedAssertion<'_>, now: Time) -> Result<Assertion> {
        self.document.with_view(|view| {
            let top = view.document().root_element();
            let response = self.binding.response_in(top)?;
            check_status(response)?;
            check_shape(top)?;
            let signed = child(response, SAML, "Assertion")?;
            signature::verify(&self.document, response, signed, &metadata.keys)?;
            let assertion = assertion::read(signed, metadata.entity_id(), expected, now)?;
            check_addressing(response, metadata.entity_id(), expected)?;
            assertion::check_version_and_age(response, now)?;
            Ok(assertion)
        })
    }
}

impl Binding {
    fn response_in(self, top: Node<'_>) -> Result<Node<'_>> {
        match self {
            Self::Form => {
                require(top.has_tag_name((SAMLP, "Response")), "SAMLResponse does not hold a SAML 2.0 Response")?;
                Ok(top)
            }
            Self::Soap => {
                require(top.has_tag_name((SOAP, "Envelope")), "the body is not a SOAP 1.1 Envelope")?;
                child(child(top, SOAP, "Body")?, SAMLP, "Response")
            }
        }
    }
}

fn check_status(response: Node<'_>) -> Result<()> {
    fn name(code: Node<'_>) -> Option<&str> {
        code.attribute("Value")?.strip_prefix(STATUS)
    }
    let code = child(child(response, SAMLP, "Status")?, SAMLP, "StatusCode")?;
    if name(code) == Some("Success") {
        return Ok(());
    }
    // An inner code is the more exact.
    let known = descendants(code, SAMLP, "StatusCode").filter_map(name).filter(|name| FAILURES.contains(name)).last();
    Err(refusal(match known {
        Some(failure) => format!("the SAML Status is {failure}, not Success: the provider refused the sign-in"),
        None => "the SAML Status is not Success: the provider refused the sign-in".to_owned(),
    }))
}

/// Leaves no second element that could be taken for the one that is signed.
fn check_shape(top: Node<'_>) -> Result<()> {
    let is_encrypted = |node: Node| match node.tag_name().namespace() {
        Some(SAML) => node.tag_name().name().starts_with("Encrypted"),
        namespace => namespace == Some(XML_ENCRYPTION),
    };
    require(
        !top.descendants().any(is_encrypted),
        "the SAML response has encrypted parts; have the provider only sign it",
    )?;
    require(descendants(top, SAMLP, "Response").count() == 1, "the SAML response has more than one Response")?;
    require(descendants(top, SAML, "Assertion").count() <= 1, "the SAML response has more than one Assertion")?;

    // `xml-sec` resolves a reference by `ID`, `Id` and `id`, in any namespace.
    let mut ids = top.descendants().flat_map(Node::attributes).filter(|id| id.name().eq_ignore_ascii_case("ID"));
    let mut seen = HashSet::new();
    require(ids.all(|id| seen.insert(id.value())), "the SAML response repeats an ID")
}

fn check_addressing(response: Node<'_>, entity_id: &str, expected: &ExpectedAssertion<'_>) -> Result<()> {
    if optional_child(response, SAML, "Issuer")?.is_some_and(|issuer| xml::text(issuer).trim() != entity_id) {
        return Err(refusal(format!("the SAML Response's Issuer is not the entityID {}", quoted(entity_id))));
    }
    if response.attribute("Destination").is_some_and(|destination| !expected.consumers.contains(&destination)) {
        return Err(refusal(format!("the SAML Response's Destination is not {}", expected.consumers.join(" or "))));
    }
    assertion::check_in_response_to(response, expected.request_id)
}
