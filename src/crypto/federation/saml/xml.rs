//! Parses XML within limits, and reads the tree.

use base64::{Engine, engine::general_purpose::STANDARD};
use xml_sec::{
    XmlDocument,
    xml_input::lexical::{Attribute, Event, Scanner, StartTag},
};

use crate::{crypto::federation::refusal, model::error::Result};

const MOST_LEVELS: usize = 32;
const MOST_ELEMENTS: usize = 10_000;
const MOST_ATTRIBUTES: usize = 64;
pub const MOST_NAMESPACES: usize = 32;
/// Some providers declare two or three on every value.
const MOST_DECLARATIONS: usize = 4000;
const LONGEST_NAMESPACE: usize = 256;
const MALFORMED: &str = "is not well-formed XML";

pub type Node<'a> = xml_sec::Node<'a, 'a>;

/// The error completes a sentence about the document.
pub fn parse(text: &str) -> Result<XmlDocument, &'static str> {
    check_limits(text)?;
    XmlDocument::parse(text).map_err(|_| MALFORMED)
}

/// Runs before a tree is built. Building one compares an element's attributes with each other, and copies a namespace
/// into every node that uses it, so a small document could otherwise take seconds and gigabytes.
fn check_limits(text: &str) -> Result<(), &'static str> {
    let mut scanner = Scanner::new(text);
    let (mut elements, mut declarations) = (0, 0);
    // For each open element, how many namespaces it declares.
    let mut open: Vec<usize> = Vec::new();
    while let Some(event) = scanner.next_event().map_err(|_| MALFORMED)? {
        match &event {
            Event::DocType { .. } => return Err("has a DTD, which is not allowed"),
            Event::Declaration { range, .. } => {
                let declaration = text.get(range.clone()).unwrap_or_default().to_ascii_lowercase();
                if declaration.contains("encoding") && !declaration.contains("utf-8") {
                    return Err("declares an encoding other than UTF-8");
                }
            }
            Event::Start(tag) | Event::Empty(tag) => {
                let declared = count_namespaces(tag)?;
                open.push(declared);
                elements += 1;
                declarations += declared;
                if elements > MOST_ELEMENTS {
                    return Err("has more than 10000 elements");
                } else if open.len() > MOST_LEVELS {
                    return Err("is nested more than 32 levels deep");
                } else if open.iter().sum::<usize>() > MOST_NAMESPACES {
                    return Err("has more than 32 namespace declarations in scope");
                } else if declarations > MOST_DECLARATIONS {
                    return Err("has more than 4000 namespace declarations");
                }
            }
            _ => {}
        }
        if matches!(event, Event::Empty(_) | Event::End { .. }) {
            open.pop();
        }
    }
    Ok(())
}

fn count_namespaces(tag: &StartTag<'_>) -> Result<usize, &'static str> {
    let is_declaration = |attribute: &&Attribute| attribute.name.prefix().unwrap_or(attribute.name.local()) == "xmlns";
    let declarations = || tag.attributes.iter().filter(is_declaration);
    if tag.attributes.len() > MOST_ATTRIBUTES {
        Err("has an element with more than 64 attributes")
    } else if declarations().any(|declaration| declaration.range.len() > LONGEST_NAMESPACE) {
        Err("has a namespace declaration of more than 256 bytes")
    } else {
        Ok(declarations().count())
    }
}

pub fn children<'a>(parent: Node<'a>, namespace: &'static str, name: &'static str) -> impl Iterator<Item = Node<'a>> {
    parent.children().filter(move |child| child.has_tag_name((namespace, name)))
}

pub fn descendants<'a>(top: Node<'a>, namespace: &'static str, name: &'static str) -> impl Iterator<Item = Node<'a>> {
    top.descendants().filter(move |node| node.has_tag_name((namespace, name)))
}

/// A second one is refused, since two readers might not agree on which counts.
pub fn optional_child<'a>(parent: Node<'a>, namespace: &'static str, name: &'static str) -> Result<Option<Node<'a>>> {
    let mut found = children(parent, namespace, name);
    match (found.next(), found.next()) {
        (first, None) => Ok(first),
        _ => Err(refusal(format!("the SAML {} has more than one {name}", parent.tag_name().name()))),
    }
}

pub fn child<'a>(parent: Node<'a>, namespace: &'static str, name: &'static str) -> Result<Node<'a>> {
    optional_child(parent, namespace, name)?
        .ok_or_else(|| refusal(format!("the SAML {} has no {name}", parent.tag_name().name())))
}

/// All the text within. A comment is not signed, so it must not cut a value short.
pub fn text(element: Node<'_>) -> String {
    element.descendants().filter(Node::is_text).filter_map(Node::text).collect()
}

/// Providers break base64 into lines.
pub fn from_base64(text: &str) -> Option<Vec<u8>> {
    STANDARD.decode(text.split_ascii_whitespace().collect::<String>()).ok()
}
