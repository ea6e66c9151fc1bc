//! Rules for text that several resources share.

use std::ops::RangeInclusive;

use unicode_normalization::UnicodeNormalization;

use super::error::{Code, Error, Result};

/// Defines a string that has passed its `parse`, or comes from the database, which took it that way.
macro_rules! validated_text {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
        pub struct $name(String);

        impl $name {
            pub fn stored(text: String) -> Self {
                Self(text)
            }

            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.as_str())
            }
        }
    };
}
pub(super) use validated_text;

/// The form in which texts that differ only in case or Unicode composition are equal.
pub fn fold(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    // By way of upper case, so that the two lower-case sigmas, and ß and ss, meet.
    let letters = text.nfd().flat_map(char::to_lowercase).flat_map(char::to_uppercase);
    letters.flat_map(char::to_lowercase).nfc().collect()
}

pub fn check_length(code: Code, field: &str, text: &str, limits: RangeInclusive<usize>) -> Result<()> {
    let length = text.chars().count();
    if limits.contains(&length) {
        return Ok(());
    }
    let complaint = match limits.into_inner() {
        (0, most) => format!("must have at most {most} characters, not {length}"),
        (least, most) => format!("must have {least} to {most} characters, not {length}"),
    };
    Err(Error::in_field(code, field, complaint))
}

/// One line of text.
pub fn check_line(field: &str, text: &str, limits: RangeInclusive<usize>) -> Result<()> {
    check_length(Code::InvalidValue, field, text, limits)?;
    if text.contains(char::is_control) {
        return Err(Error::invalid(field, "must not contain control characters"));
    }
    Ok(())
}

/// Text that may have tabs and several lines.
pub fn check_paragraph(code: Code, field: &str, text: &str, longest: usize) -> Result<()> {
    check_length(code, field, text, 0..=longest)?;
    if text.contains(|c: char| c.is_control() && !matches!(c, '\t' | '\n' | '\r')) {
        let complaint = "must not contain control characters other than tab and line ends";
        return Err(Error::in_field(code, field, complaint));
    }
    Ok(())
}

validated_text! {
    /// The name of an account, group, project or custom policy.
    Label
}

impl Label {
    pub fn parse(field: &str, text: String) -> Result<Self> {
        Self::parse_up_to(64, field, text)
    }

    /// Huawei Cloud allows a group a longer name than anything else.
    pub fn parse_group(field: &str, text: String) -> Result<Self> {
        Self::parse_up_to(128, field, text)
    }

    fn parse_up_to(longest: usize, field: &str, text: String) -> Result<Self> {
        check_line(field, &text, 1..=longest)?;
        if text.trim() != text {
            return Err(Error::invalid(field, "must not start or end with a space"));
        }
        Ok(Self(text))
    }

    pub fn key(&self) -> String {
        fold(&self.0)
    }
}

validated_text! {
    #[derive(Default)]
    Description
}

impl Description {
    pub fn parse(field: &str, text: String) -> Result<Self> {
        check_paragraph(Code::InvalidValue, field, &text, 255)?;
        Ok(Self(text))
    }

    /// A user's description has an error code of its own.
    pub fn parse_for_user(text: String) -> Result<Self> {
        Self::parse("description", text).map_err(|error| Error { code: Code::InvalidDescription, ..error })
    }
}

/// Overwrites `slot` if a new value was given.
pub fn assign<T>(slot: &mut T, value: Option<T>) {
    if let Some(value) = value {
        *slot = value;
    }
}

/// Overwrites the number in `slot` if a new one was given, provided that it is within `limits`.
pub fn assign_within(slot: &mut u32, field: &str, value: Option<i64>, limits: RangeInclusive<u32>) -> Result<()> {
    let Some(value) = value else { return Ok(()) };
    *slot = u32::try_from(value)
        .ok()
        .filter(|value| limits.contains(value))
        .ok_or_else(|| Error::invalid(field, format!("must be from {} to {}", limits.start(), limits.end())))?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::model::seeded())]

        #[test]
        fn folding_ignores_case_and_composition(text in "[a-zA-ZÀ-žΑ-ωА-яẞ]{0,20}") {
            let key = fold(&text);
            prop_assert_eq!(&fold(&text.to_uppercase()), &key);
            prop_assert_eq!(&fold(&text.to_lowercase()), &key);
            prop_assert_eq!(&fold(&text.nfd().collect::<String>()), &key);
        }

        #[test]
        fn a_description_is_measured_in_characters(length in 250..260_usize, letter in "[aé张😀]") {
            prop_assert_eq!(Description::parse_for_user(letter.repeat(length)).is_ok(), length <= 255);
        }
    }
}
