//! The name of a setting, as the file and the environment spell it.

use std::fmt;

/// Sections, then the key itself.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Key(pub Vec<String>);

pub(super) const PREFIX: &str = "IAMD_";

/// Words that other programs use for what iamd has.
const SYNONYMS: [(&[&str], &str); 6] = [
    (&["db", "pg", "postgres", "postgresql"], "database"),
    (&["dsn", "uri"], "url"),
    (&["pass", "passwd", "pwd"], "password"),
    (&["addr", "address", "bind", "host", "port"], "listen"),
    (&["admin", "owner"], "bootstrap"),
    (&["cert"], "certificate"),
];

impl Key {
    /// In a declared key, stands for a name of the operator's.
    pub const ANY_NAME: &str = "NAME";

    pub fn of_variable(name: &str) -> Self {
        Self(name.strip_prefix(PREFIX).unwrap_or(name).to_lowercase().split("__").map(str::to_owned).collect())
    }

    pub fn variable(&self) -> String {
        format!("{PREFIX}{}", self.0.join("__").to_uppercase())
    }

    pub fn child(&self, name: &str) -> Self {
        Self([&self.0[..], &[name.to_owned()]].concat())
    }

    pub fn field(&self, identifier: &str) -> Self {
        self.child(identifier.trim_start_matches("r#"))
    }

    pub fn file_twin(&self) -> Self {
        let mut twin = self.clone();
        if let Some(last) = twin.0.last_mut() {
            last.push_str("_file");
        }
        twin
    }

    pub fn is(&self, declared: &Self) -> bool {
        self.0.len() == declared.0.len() && self.starts_like(declared)
    }

    pub fn is_section_of(&self, declared: &Self) -> bool {
        self.0.len() < declared.0.len() && self.starts_like(declared)
    }

    fn starts_like(&self, declared: &Self) -> bool {
        self.0.iter().zip(&declared.0).all(|(part, declared)| part == declared || declared == Self::ANY_NAME)
    }

    /// The declared key that was most likely meant. Of equals, the first.
    pub fn nearest<'a>(&self, declared: &'a [Self]) -> Option<&'a Self> {
        let (whole, last) = self.spellings();
        let likeness = |other: &Self| {
            let (other_whole, other_last) = other.spellings();
            let alike = strsim::normalized_damerau_levenshtein;
            // The section may be left out, or be the wrong one.
            let without_section = alike(&whole, &other_last).max(alike(&last, &other_last) * 0.8) * 0.9;
            let is_only_misplaced = last == other_last && other.0.len() == 1;
            if is_only_misplaced { 0.99 } else { alike(&whole, &other_whole).max(without_section) }
        };
        declared.iter().rev().max_by(|one, other| likeness(one).total_cmp(&likeness(other)))
    }

    /// The whole key and its last part, in iamd's words and without separators.
    fn spellings(&self) -> (String, String) {
        let ours = |word| SYNONYMS.iter().find(|(theirs, _)| theirs.contains(&word)).map(|(_, ours)| *ours);
        let parts: Vec<String> = self.0.iter().map(|part| part.to_lowercase()).collect();
        let mut parts: Vec<String> =
            parts.iter().map(|part| part.split(['_', '-']).map(|word| ours(word).unwrap_or(word)).collect()).collect();
        (parts.concat(), parts.pop().unwrap_or_default())
    }
}

impl fmt::Display for Key {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0.iter().map(|part| without_value(part)).collect::<Vec<_>>().join("."))
    }
}

/// A name up to its first odd character. After a wrong separator, as in `IAMD_X: value=`, the rest is the value.
pub(super) fn without_value(name: &str) -> String {
    match name.split_once(|c: char| !c.is_ascii_alphanumeric() && c != '_' && c != '-') {
        Some((start, _)) => format!("{start}…"),
        None => name.to_owned(),
    }
}
