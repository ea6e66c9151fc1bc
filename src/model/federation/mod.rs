//! Identity providers, how each is trusted, and the mappings that turn what it says into a user and groups.

pub mod attributes;
pub mod mappings;
pub mod oidc;
pub mod protocols;
pub mod providers;
pub mod rules;

use super::error::{Error, Result};

/// The id of a provider or a mapping, which is part of paths.
fn check_id(text: &str, longest: usize) -> Result<()> {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
    if !(1..=longest).contains(&text.len()) || !text.bytes().all(is_allowed) {
        return Err(Error::invalid("id", format!("must be 1 to {longest} of ASCII letters, digits, -, _ and .")));
    }
    if text.starts_with('.') {
        return Err(Error::invalid("id", "must not start with a full stop"));
    }
    Ok(())
}

/// The one of `choices` whose name is `text`.
fn choose<T: Copy>(field: &str, text: &str, choices: [T; 2], name: fn(T) -> &'static str) -> Result<T> {
    let refusal = || Error::invalid(field, format!("must be {}", choices.map(name).join(" or ")));
    choices.into_iter().find(|choice| name(*choice) == text).ok_or_else(refusal)
}
