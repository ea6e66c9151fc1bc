//! Reads an assertion whose signature has been verified.
//!
//! Every step goes from parent to child, so none leads into the `Signature`, which is the one part that is not signed.

use chrono::{DateTime, NaiveDateTime, TimeDelta};

use super::{
    SAML,
    xml::{Node, child, children, text},
};
use crate::{
    crypto::federation::{
        Claims, SKEW,
        claims::{Attribute, is_one_line},
        quoted, refusal, require,
    },
    model::{clock::Time, error::Result},
};

const BEARER: &str = "urn:oasis:names:tc:SAML:2.0:cm:bearer";
/// Bounds how long a used assertion must be remembered, whatever life the provider gave it.
const OLDEST: TimeDelta = TimeDelta::minutes(10);
/// What SAML allows a persistent or transient identifier.
const LONGEST_NAME_ID: usize = 256;
/// Every assertion is used only once, and iamd issues none of its own, so the last two always hold.
const KNOWN_CONDITIONS: [&str; 3] = ["AudienceRestriction", "OneTimeUse", "ProxyRestriction"];

pub struct ExpectedAssertion<'a> {
    /// Our entity id.
    pub audience: &'a str,
    /// The URLs that it may be addressed to.
    pub consumers: &'a [&'a str],
    /// None for an unsolicited response.
    pub request_id: Option<&'a str>,
    pub account_id: &'a str,
    pub provider_id: &'a str,
}

#[derive(Debug)]
pub struct Assertion {
    pub claims: Claims,
    pub issuer: String,
    pub id: String,
    /// `SessionNotOnOrAfter`, which is still to come.
    pub session_ends: Option<Time>,
}

pub fn read(assertion: Node<'_>, entity_id: &str, expected: &ExpectedAssertion<'_>, now: Time) -> Result<Assertion> {
    let issuer = text(child(assertion, SAML, "Issuer")?);
    if issuer.trim() != entity_id {
        let (issuer, entity_id) = (quoted(&issuer), quoted(entity_id));
        return Err(refusal(format!("the SAML Assertion's Issuer is {issuer}, but the entityID is {entity_id}")));
    }
    check_version_and_age(assertion, now)?;
    check_conditions(child(assertion, SAML, "Conditions")?, expected.audience, now)?;
    let subject = child(assertion, SAML, "Subject")?;
    check_confirmations(subject, expected, now)?;

    let name_id = text(child(subject, SAML, "NameID")?);
    require(
        is_one_line(&name_id, LONGEST_NAME_ID),
        "the SAML NameID must have 1 to 256 characters, and no control character",
    )?;
    let claims = Claims::new(name_id, attributes(assertion))?;
    check_attribute(&claims, "IAM_SAML_Attributes_domain_id", expected.account_id)?;
    check_attribute(&claims, "IAM_SAML_Attributes_idp_id", expected.provider_id)?;

    let id = assertion.attribute("ID").filter(|id| !id.is_empty());
    Ok(Assertion {
        claims,
        issuer: entity_id.to_owned(),
        id: id.ok_or_else(|| refusal("the SAML Assertion has no ID"))?.to_owned(),
        session_ends: session_end(assertion, now)?,
    })
}

/// For a `Response` as for an `Assertion`.
pub fn check_version_and_age(element: Node<'_>, now: Time) -> Result<()> {
    let complaint = match time(element, "IssueInstant")? {
        _ if element.attribute("Version") != Some("2.0") => "Version is not 2.0",
        None => "IssueInstant is missing",
        Some(issued) if issued > now + SKEW => "IssueInstant is in the future; check the clocks",
        Some(issued) if issued < now - OLDEST - SKEW => "IssueInstant is more than 10 minutes ago",
        Some(_) => return Ok(()),
    };
    Err(refusal(about(element, complaint)))
}

pub fn check_in_response_to(element: Node<'_>, request_id: Option<&str>) -> Result<()> {
    let complaint = match request_id {
        _ if element.attribute("InResponseTo") == request_id => return Ok(()),
        Some(_) => "InResponseTo is not the request of this sign-in",
        None => "InResponseTo must be absent in an unsolicited response",
    };
    Err(refusal(about(element, complaint)))
}

fn check_conditions(conditions: Node<'_>, audience: &str, now: Time) -> Result<()> {
    check_bounds(conditions, now)?;
    let is_known = |condition: Node| KNOWN_CONDITIONS.iter().any(|name| condition.has_tag_name((SAML, *name)));
    require(
        conditions.children().filter(Node::is_element).all(is_known),
        "the SAML Conditions hold an unknown condition",
    )?;
    let restrictions: Vec<_> = children(conditions, SAML, "AudienceRestriction").collect();
    require(!restrictions.is_empty(), "the SAML Conditions have no AudienceRestriction")?;
    let names_us = |restriction| children(restriction, SAML, "Audience").any(|named| text(named).trim() == audience);
    if restrictions.into_iter().all(names_us) {
        return Ok(());
    }
    Err(refusal(format!("a SAML AudienceRestriction does not name iamd's entity id, {audience}")))
}

/// One bearer confirmation must hold in full. If none does, the first one's fault is told.
fn check_confirmations(subject: Node<'_>, expected: &ExpectedAssertion<'_>, now: Time) -> Result<()> {
    children(subject, SAML, "SubjectConfirmation")
        .filter(|confirmation| confirmation.attribute("Method") == Some(BEARER))
        .map(|confirmation| check_confirmation(child(confirmation, SAML, "SubjectConfirmationData")?, expected, now))
        .reduce(|first, next| if next.is_ok() { next } else { first })
        .unwrap_or_else(|| Err(refusal("the SAML Subject has no bearer SubjectConfirmation")))
}

fn check_confirmation(data: Node<'_>, expected: &ExpectedAssertion<'_>, now: Time) -> Result<()> {
    let recipient = data.attribute("Recipient").unwrap_or_default();
    if !expected.consumers.contains(&recipient) {
        let consumers = expected.consumers.join(" or ");
        return Err(refusal(format!("the SAML Recipient is {}, not {consumers}", quoted(recipient))));
    }
    require(data.attribute("NotOnOrAfter").is_some(), "the SAML SubjectConfirmationData has no NotOnOrAfter")?;
    check_bounds(data, now)?;
    check_in_response_to(data, expected.request_id)
}

fn check_bounds(element: Node<'_>, now: Time) -> Result<()> {
    if time(element, "NotBefore")?.is_some_and(|start| start > now + SKEW) {
        return Err(refusal(about(element, "NotBefore is in the future; check the clocks")));
    }
    if time(element, "NotOnOrAfter")?.is_some_and(|end| end <= now - SKEW) {
        return Err(refusal(about(element, "NotOnOrAfter has passed")));
    }
    Ok(())
}

fn session_end(assertion: Node<'_>, now: Time) -> Result<Option<Time>> {
    let ends: Vec<_> = children(assertion, SAML, "AuthnStatement")
        .map(|statement| time(statement, "SessionNotOnOrAfter"))
        .collect::<Result<_>>()?;
    require(!ends.is_empty(), "the SAML Assertion has no AuthnStatement")?;
    let first = ends.into_iter().flatten().min();
    // No skew here: the token would have expired before it was issued.
    require(first.is_none_or(|end| end > now), "the SAML SessionNotOnOrAfter has passed")?;
    Ok(first)
}

fn attributes(assertion: Node<'_>) -> Vec<Attribute<'_>> {
    children(assertion, SAML, "AttributeStatement")
        .flat_map(|statement| children(statement, SAML, "Attribute"))
        .filter_map(|attribute| {
            Some(Attribute {
                name: attribute.attribute("Name")?,
                friendly_name: attribute.attribute("FriendlyName"),
                values: children(attribute, SAML, "AttributeValue").map(text).collect(),
            })
        })
        .collect()
}

fn check_attribute(claims: &Claims, name: &str, expected: &str) -> Result<()> {
    match claims.attributes.get(name).into_iter().flatten().find(|value| *value != expected) {
        Some(other) => Err(refusal(format!("the SAML attribute {name} is {}, not {expected}", quoted(other)))),
        None => Ok(()),
    }
}

fn time(element: Node<'_>, name: &str) -> Result<Option<Time>> {
    let parse = |text: &str| {
        DateTime::parse_from_rfc3339(text)
            .map(|time| time.to_utc())
            // SAML's times are in UTC, whether or not they say so.
            .or_else(|_| text.parse::<NaiveDateTime>().map(|time| time.and_utc()))
            .map_err(|_| refusal(about(element, &format!("{name} is not a time"))))
    };
    element.attribute(name).map(parse).transpose()
}

fn about(element: Node<'_>, complaint: &str) -> String {
    format!("in the SAML {}, {complaint}", element.tag_name().name())
}
