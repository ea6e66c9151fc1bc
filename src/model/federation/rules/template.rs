//! A name with placeholders, such as `team-{0}`.

use std::ops::Range;

#[derive(Clone, Debug)]
pub struct Template {
    text: String,
    /// Where each placeholder stands, and its number.
    placeholders: Vec<(Range<usize>, usize)>,
}

impl Template {
    /// A brace that is not part of a placeholder stands for itself.
    pub(super) fn new(text: &str) -> Self {
        let placeholders = text.match_indices('{').filter_map(|(start, _)| {
            let rest = &text[start + 1..];
            let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
            let is_closed = digits > 0 && rest[digits..].starts_with('}');
            is_closed.then(|| (start..start + digits + 2, rest[..digits].parse().unwrap_or(usize::MAX)))
        });
        Self { text: text.to_owned(), placeholders: placeholders.collect() }
    }

    pub fn as_str(&self) -> &str {
        &self.text
    }

    pub(super) fn numbers(&self) -> impl Iterator<Item = usize> {
        self.placeholders.iter().map(|(_, number)| *number)
    }

    /// The text before and after the first placeholder.
    pub fn around_placeholder(&self) -> Option<(&str, &str)> {
        self.placeholders.first().map(|(place, _)| (&self.text[..place.start], &self.text[place.end..]))
    }

    /// In one pass, so that a value is never taken for a placeholder. `None` if it gets longer than `most_bytes`.
    pub(super) fn fill<'a>(&self, value_of: impl Fn(usize) -> &'a str, most_bytes: usize) -> Option<String> {
        let (mut filled, mut done) = (String::new(), 0);
        for (place, number) in &self.placeholders {
            let (before, value) = (&self.text[done..place.start], value_of(*number));
            if filled.len() + before.len() + value.len() > most_bytes {
                return None;
            }
            filled.extend([before, value]);
            done = place.end;
        }
        let rest = &self.text[done..];
        (filled.len() + rest.len() <= most_bytes).then(|| filled + rest)
    }
}
