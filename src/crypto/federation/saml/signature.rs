//! The signatures of a SAML response.
//!
//! XML Signature allows far more than SAML uses, and so does `xml-sec`: XPath, several references, SHA-224. All of that
//! is refused here before the crate sees it.

use std::collections::BTreeSet;

use xml_sec::{
    XmlDocument,
    xmldsig::{
        DsigError, DsigStatus, FailureReason, SignatureAlgorithm, SignatureEvidence, SignatureRequirement,
        VerificationRequest, VerifyContext, VerifyingKey,
    },
};

use super::{
    DS,
    signing_key::SigningKey,
    xml::{MOST_NAMESPACES, Node, child, children, descendants, optional_child},
};
use crate::{
    crypto::federation::{refusal, require},
    model::error::Result,
};

const MALFORMED: &str = "the SAML Signature is malformed, or what it signs is too complex";
const ENVELOPED: &str = "http://www.w3.org/2000/09/xmldsig#enveloped-signature";
/// Also the namespace of its parameter.
const EXCLUSIVE: &str = "http://www.w3.org/2001/10/xml-exc-c14n#";
const CANONICALIZATIONS: [&str; 2] = [EXCLUSIVE, "http://www.w3.org/2001/10/xml-exc-c14n#WithComments"];
const SIGNATURE_METHODS: [&str; 6] = [
    "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256",
    "http://www.w3.org/2001/04/xmldsig-more#rsa-sha384",
    "http://www.w3.org/2001/04/xmldsig-more#rsa-sha512",
    "http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256",
    "http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha384",
    "http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha512",
];
const DIGEST_METHODS: [&str; 3] = [
    "http://www.w3.org/2001/04/xmlenc#sha256",
    "http://www.w3.org/2001/04/xmldsig-more#sha384",
    "http://www.w3.org/2001/04/xmlenc#sha512",
];

/// Succeeds only if all of `assertion`, but for its own signature, is signed by one of `keys`.
pub fn verify(
    document: &XmlDocument,
    response: Node<'_>,
    assertion: Node<'_>,
    keys: &BTreeSet<SigningKey>,
) -> Result<()> {
    let mut count = 0;
    for parent in [response, assertion] {
        if let Some(signature) = optional_child(parent, DS, "Signature")? {
            check_form(signature, parent)?;
            count += 1;
        }
    }
    require(
        descendants(response.document().root(), DS, "Signature").count() == count,
        "a SAML Signature must be a direct child of the Response or of the Assertion",
    )?;
    require(count > 0, "neither the SAML Response nor its Assertion is signed")?;
    require(!keys.is_empty(), "the provider's metadata has no usable signing certificate")?;

    // The caller has refused repeated IDs, so this is `assertion` itself.
    let target = assertion.attribute("ID").and_then(|id| document.with_view(|view| view.node_for_id(id, &[])));
    let request = VerificationRequest {
        expected_targets: &[target.ok_or_else(|| refusal("the SAML Assertion has no ID"))?],
        signatures: SignatureRequirement::Exactly(count),
        ..VerificationRequest::default()
    };
    // With a key given, the crate takes none from `KeyInfo`.
    match VerifyContext::new().key(&AnyOf(keys)).verify_request(document, &request) {
        Ok(evidence) if matches!(evidence.accepted(document), Ok(true)) => Ok(()),
        Ok(evidence) => Err(refusal(evidence.signatures().iter().find_map(fault).unwrap_or(MALFORMED))),
        Err(_) => Err(refusal(MALFORMED)),
    }
}

fn fault(signature: &SignatureEvidence) -> Option<&'static str> {
    match signature.result().as_ref().map(|result| result.status) {
        Ok(DsigStatus::Valid) => None,
        Ok(DsigStatus::Invalid(FailureReason::SignatureMismatch)) => {
            Some("the SAML Signature does not verify with a certificate of the provider's metadata")
        }
        Ok(DsigStatus::Invalid(FailureReason::ReferenceDigestMismatch { .. })) => {
            Some("the SAML Signature's digest does not match: the response was changed after it was signed")
        }
        _ => Some(MALFORMED),
    }
}

fn check_form(signature: Node<'_>, parent: Node<'_>) -> Result<()> {
    let is_needed =
        |part: Node| ["SignedInfo", "SignatureValue", "KeyInfo"].iter().any(|name| part.has_tag_name((DS, *name)));
    require(
        signature.children().filter(Node::is_element).all(is_needed),
        "the SAML Signature may hold only SignedInfo, SignatureValue and KeyInfo",
    )?;
    let signed_info = child(signature, DS, "SignedInfo")?;
    let reference = child(signed_info, DS, "Reference")?;
    let target = reference.attribute("URI").and_then(|uri| uri.strip_prefix('#'));
    require(
        target.is_some() && target == parent.attribute("ID"),
        "the SAML Signature's Reference must be to the ID of its parent",
    )?;

    let method = algorithm(child(signed_info, DS, "SignatureMethod")?);
    let digest = algorithm(child(reference, DS, "DigestMethod")?);
    require(
        !method.ends_with("sha1") && !digest.ends_with("sha1"),
        "the SAML Signature uses SHA-1; have the provider use SHA-256, for the digest too",
    )?;
    require(
        SIGNATURE_METHODS.contains(&method),
        "the SAML SignatureMethod must be RSA or ECDSA with SHA-256, SHA-384 or SHA-512",
    )?;
    require(DIGEST_METHODS.contains(&digest), "the SAML DigestMethod must be SHA-256, SHA-384 or SHA-512")?;
    check_canonicalization(signed_info, reference)
}

fn check_canonicalization(signed_info: Node<'_>, reference: Node<'_>) -> Result<()> {
    require(
        CANONICALIZATIONS.contains(&algorithm(child(signed_info, DS, "CanonicalizationMethod")?)),
        "the SAML CanonicalizationMethod must be exclusive canonicalization",
    )?;
    let transforms: Vec<_> = children(child(reference, DS, "Transforms")?, DS, "Transform").map(algorithm).collect();
    require(
        matches!(transforms[..], [ENVELOPED, last] if CANONICALIZATIONS.contains(&last)),
        "the SAML Transforms must be enveloped-signature, then exclusive canonicalization",
    )?;
    // Each prefix is looked up at each element.
    let mut lists =
        descendants(signed_info, EXCLUSIVE, "InclusiveNamespaces").filter_map(|list| list.attribute("PrefixList"));
    require(
        lists.all(|list| list.split_whitespace().count() <= MOST_NAMESPACES),
        "the SAML Signature's PrefixList has more than 32 prefixes",
    )
}

fn algorithm(method: Node<'_>) -> &str {
    method.attribute("Algorithm").unwrap_or_default()
}

/// Tries every key on one canonical form, where a context for each key would canonicalize again.
struct AnyOf<'a>(&'a BTreeSet<SigningKey>);

impl VerifyingKey for AnyOf<'_> {
    fn verify(&self, algorithm: SignatureAlgorithm, signed: &[u8], signature: &[u8]) -> Result<bool, DsigError> {
        Ok(self.0.iter().any(|key| key.verifies(algorithm, signed, signature)))
    }
}
