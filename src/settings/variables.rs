//! Sorts the `IAMD_` variables into settings, mistakes, and those of other programs.

use super::key::{Key, PREFIX, without_value};

/// Names the settings file, so it is read before them.
pub const CONFIG_VARIABLE: &str = "IAMD_CONFIG";

#[derive(Default)]
pub(super) struct Variables<'a> {
    pub settings: Vec<(Key, &'a str)>,
    /// A line about each one that iamd does not know.
    pub unknown: Vec<String>,
    /// One of the unknown ones was surely meant as a setting.
    pub has_mistake: bool,
}

impl<'a> Variables<'a> {
    pub fn sort(environment: &'a [(String, String)], declared: &[Key]) -> Self {
        let mut sorted = Self::default();
        let suggestions = [declared, &[Key::of_variable(CONFIG_VARIABLE)]].concat();
        for (name, value) in environment.iter().filter(|(_, value)| !value.is_empty()) {
            let Some(rest) = name.strip_prefix(PREFIX) else { continue };
            let key = Key::of_variable(name);
            if declared.iter().any(|known| key.is(known)) {
                sorted.settings.push((key, value));
            } else if name != CONFIG_VARIABLE && !is_for_the_tests(rest) && !is_from_kubernetes(rest, value) {
                let nearest = key.nearest(&suggestions).map(Key::variable).unwrap_or_default();
                sorted.unknown.push(format!("{} is not a setting; the nearest is {nearest}", without_value(name)));
                sorted.has_mistake |= names_a_section(rest, declared);
            }
        }
        sorted.unknown.sort();
        sorted
    }
}

/// The project's tests and benchmark read these, and pass their environment on.
fn is_for_the_tests(name: &str) -> bool {
    name == "BINARY" || name.starts_with("TEST_")
}

/// Kubernetes sets these for every service whose name is `iamd` or starts with `iamd-`.
fn is_from_kubernetes(name: &str, value: &str) -> bool {
    let words: Vec<_> = name.split('_').collect();
    let is_port = |words: &[&str]| matches!(words, ["PORT", _, "TCP" | "UDP" | "SCTP"]);
    words.windows(2).any(|pair| matches!(pair, ["SERVICE", "HOST" | "PORT"]))
        || words.windows(3).any(is_port)
        || (words.ends_with(&["PORT"]) && ["tcp://", "udp://", "sctp://"].iter().any(|start| value.starts_with(start)))
}

fn names_a_section(name: &str, declared: &[Key]) -> bool {
    let is_section =
        |word: &str| declared.iter().any(|key| matches!(&key.0[..], [section, _] if section.to_uppercase() == word));
    // `IAMD_DATABASE_PORT` may describe a service called iamd-database.
    let may_be_a_service = name.contains("_SERVICE_") || name.split('_').any(|word| word == "PORT");
    name.contains("__") || (name.split_once('_').is_some_and(|(first, _)| is_section(first)) && !may_be_a_service)
}
