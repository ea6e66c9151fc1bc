//! Compiles patterns. That cannot be interrupted, so what it may cost is bounded beforehand.

use std::time::Duration;

use regex::{Regex, RegexBuilder};

/// For all the patterns of a mapping, at a write or at a login.
pub const TIME_FOR_PATTERNS: Duration = Duration::from_secs(1);
const LONGEST_PATTERN: usize = 1000;
const LARGEST_PATTERN: usize = 256 * 1024;
/// Ignoring case can walk all of Unicode for each class, before the limit on size has a say.
const MOST_FOLDED_CLASSES: usize = 4;
const CLASS_MARKS: [&str; 6] = ["[", r"\p", r"\P", "&&", "--", "~~"];

pub fn compile(pattern: &str) -> Result<Regex, String> {
    if pattern.len() > LONGEST_PATTERN {
        return Err(format!("a pattern must have at most {LONGEST_PATTERN} bytes"));
    }
    let classes: usize = CLASS_MARKS.iter().map(|mark| pattern.matches(mark).count()).sum();
    if classes > MOST_FOLDED_CLASSES && may_ignore_case(pattern) {
        let marks = CLASS_MARKS.join(" ");
        return Err(format!(
            "the pattern {pattern:?} ignores case, so it may have {MOST_FOLDED_CLASSES} of {marks} in all"
        ));
    }
    RegexBuilder::new(pattern).size_limit(LARGEST_PATTERN).build().map_err(|error| match error {
        regex::Error::CompiledTooBig(_) => format!("the pattern {pattern:?} takes more than 256 KiB when compiled"),
        // The lines before the last one draw the pattern.
        _ => {
            let cause = error.to_string();
            let cause = cause.lines().last().unwrap_or_default().trim_start_matches("error: ");
            format!("the pattern {pattern:?} is not valid: {cause}")
        }
    })
}

/// Whether anything in it looks like flags with `i`, as in `(?i)` or `(?xi:…)`.
fn may_ignore_case(pattern: &str) -> bool {
    let is_flag = |c: &char| c.is_ascii_alphabetic() || *c == '-';
    pattern.split('?').skip(1).any(|rest| rest.chars().take_while(is_flag).any(|flag| flag == 'i'))
}
