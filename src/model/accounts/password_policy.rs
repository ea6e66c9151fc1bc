//! An account's rules for new passwords and their expiry.

use std::sync::Arc;

use chrono::TimeDelta;
use secrecy::ExposeSecret;
use serde::{Deserialize, Serialize};

use crate::model::{
    clock::Time,
    credentials::{
        blocklist::Blocklist,
        passwords::{LONGEST_HISTORY, Password},
    },
    error::{Code, Error, Result},
    text::{assign, assign_within, fold},
    users::User,
};

/// Stored as JSON under these field names.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PasswordPolicy {
    pub minimum_password_length: u32,
    pub password_char_combination: u32,
    pub maximum_consecutive_identical_chars: u32,
    pub number_of_recent_passwords_disallowed: u32,
    /// In minutes.
    pub minimum_password_age: u32,
    /// In days; 0 is for ever.
    pub password_validity_period: u32,
    pub password_not_username_or_invert: bool,
}

impl Default for PasswordPolicy {
    fn default() -> Self {
        Self {
            minimum_password_length: 6,
            password_char_combination: 2,
            maximum_consecutive_identical_chars: 0,
            number_of_recent_passwords_disallowed: 1,
            minimum_password_age: 0,
            password_validity_period: 0,
            password_not_username_or_invert: true,
        }
    }
}

#[derive(Debug, Default)]
pub struct PasswordPolicyChange {
    pub minimum_password_length: Option<i64>,
    pub password_char_combination: Option<i64>,
    pub maximum_consecutive_identical_chars: Option<i64>,
    pub number_of_recent_passwords_disallowed: Option<i64>,
    pub minimum_password_age: Option<i64>,
    pub password_validity_period: Option<i64>,
    pub password_not_username_or_invert: Option<bool>,
}

impl PasswordPolicy {
    pub fn changed(&self, change: &PasswordPolicyChange) -> Result<Self> {
        let mut policy = self.clone();
        macro_rules! within {
            ($field:ident, $limits:expr) => {
                assign_within(&mut policy.$field, stringify!($field), change.$field, $limits)?
            };
        }
        within!(minimum_password_length, 6..=32);
        within!(password_char_combination, 2..=4);
        within!(maximum_consecutive_identical_chars, 0..=32);
        within!(number_of_recent_passwords_disallowed, 0..=LONGEST_HISTORY);
        within!(minimum_password_age, 0..=1440);
        within!(password_validity_period, 0..=180);
        assign(&mut policy.password_not_username_or_invert, change.password_not_username_or_invert);
        Ok(policy)
    }

    /// How long a password lasts, unless it lasts for ever.
    pub fn validity(&self) -> Option<TimeDelta> {
        (self.password_validity_period > 0).then(|| TimeDelta::days(self.password_validity_period.into()))
    }

    pub fn expiry(&self, changed_at: Option<Time>) -> Option<Time> {
        Some(changed_at? + self.validity()?)
    }

    pub fn check_age(&self, changed_at: Time, now: Time) -> Result<()> {
        let minutes = self.minimum_password_age;
        if minutes > 0 && now < changed_at + TimeDelta::minutes(minutes.into()) {
            return Err(refusal(format!("cannot be changed within {minutes} minutes of the last change")));
        }
        Ok(())
    }
}

/// An account's policy together with what the operator sets.
#[derive(Clone, Debug)]
pub struct PasswordRules {
    pub policy: PasswordPolicy,
    pub max_length: u32,
    pub blocklist: Arc<Blocklist>,
}

impl PasswordRules {
    /// Checks a new password of `user`, who is given as they will be after the change.
    pub fn check(&self, password: &Password, user: &User) -> Result<()> {
        let password = password.normalized();
        self.check_form(password.expose_secret())?;
        if self.blocklist.contains(password.expose_secret()) {
            return Err(Error::in_field(Code::WeakPassword, "password", "is too common; choose another"));
        }
        self.check_not_personal(&fold(password.expose_secret()), user)
    }

    fn check_form(&self, password: &str) -> Result<()> {
        let letters: Vec<char> = password.chars().collect();
        let (least, most) = (self.policy.minimum_password_length, self.max_length);
        if !(least as usize..=most as usize).contains(&letters.len()) {
            return Err(refusal(format!("must have {least} to {most} characters")));
        }
        if password.contains(char::is_control) {
            return Err(refusal("must not contain control characters"));
        }
        let kinds = letters.iter().fold(0_u8, |kinds, letter| kinds | kind_bit(*letter));
        if kinds.count_ones() < self.policy.password_char_combination {
            return Err(refusal(format!("must contain {}", self.kinds())));
        }
        let longest_run = self.policy.maximum_consecutive_identical_chars as usize;
        if longest_run > 0 && letters.chunk_by(char::eq).any(|run| run.len() > longest_run) {
            return Err(refusal(format!("must not have a character more than {longest_run} times in a row")));
        }
        Ok(())
    }

    fn check_not_personal(&self, folded: &str, user: &User) -> Result<()> {
        let name = user.name.key();
        if self.policy.password_not_username_or_invert && (folded == name || folded.chars().rev().eq(name.chars())) {
            return Err(refusal("must not be the user's name, forwards or backwards"));
        }
        if user.email.as_ref().is_some_and(|email| folded.contains(&email.key())) {
            return Err(refusal("must not contain the user's e-mail address"));
        }
        if user.phone.as_ref().is_some_and(|phone| phone.number().len() >= 6 && folded.contains(phone.number())) {
            return Err(refusal("must not contain the user's phone number"));
        }
        Ok(())
    }

    fn kinds(&self) -> String {
        let count = match self.policy.password_char_combination {
            2 => "at least two",
            3 => "at least three",
            _ => "all",
        };
        format!("{count} of the following: uppercase letters, lowercase letters, digits, and special characters")
    }

    /// The cloud's sentence about kinds of characters.
    pub fn requirements(&self) -> String {
        format!("A password must contain {}.", self.kinds())
    }

    /// The rules that do not depend on the user, in words.
    pub fn description(&self) -> String {
        let (least, most) = (self.policy.minimum_password_length, self.max_length);
        let repeats = match self.policy.maximum_consecutive_identical_chars {
            0 => String::new(),
            run => format!(" No character may come more than {run} times in a row."),
        };
        format!("A password must have {least} to {most} characters and contain {}.{repeats}", self.kinds())
    }

    /// The same rules for a client's own check. It knows the case of ASCII letters only.
    pub fn regex(&self) -> String {
        const KINDS: [&str; 4] = ["(?=.*[A-Z])", "(?=.*[a-z])", "(?=.*[0-9])", "(?=.*[^A-Za-z0-9])"];
        let mixes: Vec<String> = (0_u8..16)
            .filter(|mix| mix.count_ones() == self.policy.password_char_combination)
            .map(|mix| (0..).zip(KINDS).filter(|(bit, _)| mix >> bit & 1 == 1).map(|(_, kind)| kind).collect())
            .collect();
        let repeats = match self.policy.maximum_consecutive_identical_chars {
            0 => String::new(),
            run => format!(r"(?!.*(.)\1{{{run}}})"),
        };
        format!("^(?:{}){repeats}.{{{},{}}}$", mixes.join("|"), self.policy.minimum_password_length, self.max_length)
    }
}

fn kind_bit(letter: char) -> u8 {
    match letter {
        _ if letter.is_uppercase() => 1,
        _ if letter.is_lowercase() => 2,
        '0'..='9' => 4,
        _ => 8,
    }
}

fn refusal(complaint: impl std::fmt::Display) -> Error {
    Error::in_field(Code::InvalidPassword, "password", complaint)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn rules(policy: PasswordPolicy) -> PasswordRules {
        PasswordRules { policy, max_length: 32, blocklist: Arc::default() }
    }

    proptest! {
        #![proptest_config(crate::model::seeded())]

        #[test]
        fn length_counts_characters(least in 6..=32_u32, length in 2..40_u32, filler in "[aé张]") {
            let rules = rules(PasswordPolicy { minimum_password_length: least, ..Default::default() });
            let password = format!("1{}", filler.repeat(length as usize - 1));
            prop_assert_eq!(rules.check_form(&password).is_ok(), (least..=32).contains(&length));
        }

        #[test]
        fn enough_kinds_of_characters_are_needed(
            needed in 2..=4_u32,
            kinds in proptest::sample::subsequence(vec!["ABCDÉЖ", "abcdéж", "123456", "!? _-张"], 1..=4),
        ) {
            let rules = rules(PasswordPolicy { password_char_combination: needed, ..Default::default() });
            prop_assert_eq!(rules.check_form(&kinds.concat()).is_ok(), kinds.len() >= needed as usize);
        }

        #[test]
        fn a_run_may_be_as_long_as_the_limit(limit in 1..9_u32, run in 1..12_u32) {
            let rules = rules(PasswordPolicy { maximum_consecutive_identical_chars: limit, ..Default::default() });
            let password = format!("Ab1{}2cD", "x".repeat(run as usize));
            prop_assert_eq!(rules.check_form(&password).is_ok(), run <= limit);
        }
    }
}
