//! From the patterns of a statement to the actions that they stand for. This is done once, when a policy is read.

use std::sync::LazyLock;

use wildmatch::WildMatchPattern;

use crate::model::access::actions::{Action, ActionSet};

/// `*` is the only wildcard: the second one is a character that no document can contain.
pub type Pattern = WildMatchPattern<'*', '\0'>;

/// Each action with its name in lower case, and that name's characters.
static NAMES: LazyLock<Vec<(Action, String, u128)>> = LazyLock::new(|| {
    let entry = |&action: &Action| {
        let name = action.name().to_ascii_lowercase();
        let characters = characters(&name);
        (action, name, characters)
    };
    Action::ALL.iter().map(entry).collect()
});

pub fn matching(patterns: &[&str]) -> ActionSet {
    let mut found = ActionSet::default();
    for pattern in patterns {
        let pattern = pattern.to_ascii_lowercase();
        let (needed, pattern) = (characters(&pattern), Pattern::new(&pattern));
        // Most patterns are for other services, and fail the cheap test.
        let candidates = NAMES.iter().filter(|(action, _, present)| needed & !present == 0 && !found.contains(*action));
        found = found.union(candidates.filter(|(_, name, _)| pattern.matches(name)).map(|entry| entry.0).collect());
    }
    found
}

/// A bit for each ASCII character of `text` but the wildcard.
fn characters(text: &str) -> u128 {
    text.bytes().filter(|byte| *byte != b'*').fold(0, |bits, byte| bits | 1 << (byte & 0x7f))
}
