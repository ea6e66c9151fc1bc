//! The values that make up a user, each checked once at the edge.

use email_address::{EmailAddress, Options};
use serde::Serialize;

use crate::model::{
    error::{Code, Error, Result},
    text::{check_length, check_line, fold, validated_text},
};

validated_text!(UserName);

impl UserName {
    pub fn parse(text: String) -> Result<Self> {
        check_length(Code::InvalidName, "name", &text, 1..=255)?;
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || matches!(c, ' ' | '-' | '_' | '.');
        let complaint = if let Some(c) = text.chars().find(|c| !is_allowed(*c)) {
            format!(
                "must not contain {c:?} (U+{:04X}): use ASCII letters, digits, space, '-', '_' and '.'",
                u32::from(c)
            )
        } else if text.starts_with(|c: char| c.is_ascii_digit()) {
            "must not start with a digit".to_owned()
        } else if text.trim() != text {
            "must not start or end with a space".to_owned()
        } else {
            return Ok(Self(text));
        };
        Err(Error::in_field(Code::InvalidName, "name", complaint))
    }

    pub fn key(&self) -> String {
        Self::key_of(&self.0)
    }

    /// The key under which a typed name is looked up. ASCII only, so that no look-alike finds a user.
    pub fn key_of(text: &str) -> String {
        text.to_ascii_lowercase()
    }
}

validated_text!(Email);

impl Email {
    /// An empty text is no address.
    pub fn parse(text: String) -> Result<Option<Self>> {
        if text.is_empty() {
            return Ok(None);
        }
        check_length(Code::InvalidEmail, "email", &text, 0..=255)?;
        let options = Options {
            minimum_sub_domains: 2,
            allow_domain_literal: false,
            allow_display_text: false,
            // The limit that counts is the whole address's, in characters.
            allow_long_local_parts: true,
        };
        // Quoting, or a character that does not show, would give one mailbox a second spelling.
        let disguises = |c: char| {
            c == '"'
                || c.is_whitespace()
                || c.is_control()
                || matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{206f}' | '\u{feff}')
        };
        if text.contains(disguises) || EmailAddress::parse_with_options(&text, options).is_err() {
            return Err(Error::in_field(Code::InvalidEmail, "email", "must be an address such as name@example.org"));
        }
        Ok(Some(Self(text)))
    }

    pub fn key(&self) -> String {
        fold(&self.0)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Phone {
    areacode: String,
    number: String,
}

impl Phone {
    /// Two empty texts are no phone.
    pub fn parse(areacode: String, number: String) -> Result<Option<Self>> {
        match (areacode.is_empty(), number.is_empty()) {
            (true, true) => return Ok(None),
            (true, false) => return Err(Self::half("areacode")),
            (false, true) => return Err(Self::half("phone")),
            (false, false) => {}
        }
        let is_digits = |text: &str, most| (1..=most).contains(&text.len()) && text.bytes().all(|b| b.is_ascii_digit());
        let country = country_code(&areacode);
        if areacode.len() > 8 || country.starts_with('0') || !is_digits(country, 4) {
            let complaint = "must be a country code of 1 to 4 digits, such as 0049, +49 or 49";
            return Err(Error::in_field(Code::InvalidPhone, "areacode", complaint));
        }
        if !is_digits(&number, 32) {
            return Err(Error::in_field(Code::InvalidPhone, "phone", "must be 1 to 32 digits and nothing else"));
        }
        Ok(Some(Self { areacode, number }))
    }

    /// The change that a request's two fields ask for: none if both are absent.
    pub fn parse_change(areacode: Option<String>, number: Option<String>) -> Result<Option<Option<Self>>> {
        match (areacode, number) {
            (None, None) => Ok(None),
            (Some(areacode), Some(number)) => Self::parse(areacode, number).map(Some),
            (None, Some(_)) => Err(Self::half("areacode")),
            (Some(_), None) => Err(Self::half("phone")),
        }
    }

    fn half(absent: &str) -> Error {
        Error::in_field(Code::HalfAPhone, absent, "is missing: areacode and phone are set and cleared together")
    }

    pub fn stored(areacode: String, number: String) -> Self {
        Self { areacode, number }
    }

    pub fn areacode(&self) -> &str {
        &self.areacode
    }

    pub fn number(&self) -> &str {
        &self.number
    }

    pub fn key(&self) -> String {
        format!("{}-{}", country_code(&self.areacode), self.number)
    }
}

fn country_code(areacode: &str) -> &str {
    areacode.strip_prefix('+').unwrap_or_else(|| areacode.trim_start_matches('0'))
}

/// Who a user is in another system.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ExternalId {
    kind: String,
    id: String,
}

impl ExternalId {
    /// Two empty texts are no external id.
    pub fn parse(kind: String, id: String) -> Result<Option<Self>> {
        match (kind.is_empty(), id.is_empty()) {
            (true, true) => return Ok(None),
            (true, false) => return Err(Self::half("xuser_type")),
            (false, true) => return Err(Self::half("xuser_id")),
            (false, false) => {}
        }
        check_line("xuser_type", &kind, 0..=64)?;
        check_line("xuser_id", &id, 0..=128)?;
        Ok(Some(Self { kind, id }))
    }

    /// The change that a request's two fields ask for: none if both are absent.
    pub fn parse_change(kind: Option<String>, id: Option<String>) -> Result<Option<Option<Self>>> {
        match (kind, id) {
            (None, None) => Ok(None),
            (Some(kind), Some(id)) => Self::parse(kind, id).map(Some),
            (None, Some(_)) => Err(Self::half("xuser_type")),
            (Some(_), None) => Err(Self::half("xuser_id")),
        }
    }

    fn half(absent: &str) -> Error {
        Error::in_field(Code::Missing, absent, "is missing: xuser_type and xuser_id are set and cleared together")
    }

    pub fn stored(kind: String, id: String) -> Self {
        Self { kind, id }
    }

    pub fn kind(&self) -> &str {
        &self.kind
    }

    pub fn id(&self) -> &str {
        &self.id
    }
}

validated_text! {
    /// Keystone's hint to clients of which project to ask for. It grants nothing and need not exist.
    DefaultProject
}

impl DefaultProject {
    /// An empty text is no project.
    pub fn parse(text: String) -> Result<Option<Self>> {
        check_line("default_project_id", &text, 0..=64)?;
        Ok((!text.is_empty()).then_some(Self(text)))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum AccessMode {
    #[default]
    Default,
    Programmatic,
    Console,
}

impl AccessMode {
    pub fn parse(text: &str) -> Result<Self> {
        [Self::Default, Self::Programmatic, Self::Console].into_iter().find(|mode| mode.as_str() == text).ok_or_else(
            || Error::in_field(Code::InvalidAccessMode, "access_mode", "must be default, programmatic or console"),
        )
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Default => "default",
            Self::Programmatic => "programmatic",
            Self::Console => "console",
        }
    }

    pub fn allows_api(self) -> bool {
        self != Self::Console
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::model::seeded())]

        #[test]
        fn a_well_formed_name_is_kept_as_typed(name in "[A-Za-z_.-]([A-Za-z0-9 _.-]{0,253}[A-Za-z0-9_.-])?") {
            prop_assert_eq!(UserName::parse(name.clone()).unwrap().to_string(), name);
        }

        #[test]
        fn one_foreign_character_spoils_a_name(head in "[a-z]{1,9}", stray in "[^A-Za-z0-9 _.-]") {
            prop_assert_eq!(UserName::parse(format!("{head}{stray}x")).unwrap_err().code, Code::InvalidName);
        }

        #[test]
        fn tags_and_any_script_are_valid_in_an_address(
            address in "[a-zà-öа-я张]{1,40}(\\+[a-z0-9]{1,9})?@[a-zü]{1,20}\\.[a-z]{2,6}"
        ) {
            prop_assert_eq!(Email::parse(address.clone()).unwrap().unwrap().to_string(), address);
        }

        #[test]
        fn an_accepted_address_cannot_break_out_of_a_header(text in "[a-z@.\"<>,; \r\n]{0,12}@[a-z<>, ]{1,4}\\.org") {
            if let Ok(Some(email)) = Email::parse(text) {
                prop_assert!(!email.as_str().contains(['\r', '\n', ' ', '<', '>', ',', ';']));
                prop_assert_eq!(email.as_str().matches('@').count(), 1);
            }
        }

        #[test]
        fn every_spelling_of_a_country_code_has_one_key(
            code in "[1-9][0-9]{0,3}", prefix in "(\\+|0{0,3})", number in "[0-9]{1,32}"
        ) {
            let phone = Phone::parse(format!("{prefix}{code}"), number.clone()).unwrap().unwrap();
            prop_assert_eq!(phone.key(), format!("{code}-{number}"));
        }
    }
}
