//! The text of a cell, which spreadsheets pad, run and damage.
//!
//! An apostrophe in front marks text that is meant exactly as it stands, as it does when typed into a spreadsheet.
//! One at the end keeps the spaces before it. Other apostrophes are part of the text.

use std::borrow::Cow;

use encoding_rs::WINDOWS_1252;

const SPREADSHEET_ERRORS: [&str; 9] =
    ["#N/A", "#REF!", "#NAME?", "#VALUE!", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", "#ERROR!"];

/// Spaces, and the invisible marks that come along with pasted text.
pub fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{feff}')
}

pub fn trim(text: &str) -> &str {
    text.trim_matches(is_padding)
}

pub fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// A spreadsheet that is set to another separator starts a new cell after each of these, whatever is quoted.
const SEPARATORS: [char; 4] = [';', '\t', '\n', '\r'];
const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

/// Rewrites each part after a separator that would be a formula, or is one behind apostrophes.
fn rewrite_inner_formulas<'a>(text: &'a str, rewrite: impl Fn(&str) -> String) -> Cow<'a, str> {
    if !text.contains(SEPARATORS) {
        return text.into();
    }
    let is_formula = |part: &str| part.trim_start_matches(['\'', '"', ' ']).starts_with(FORMULA_STARTS);
    let parts = text.split_inclusive(SEPARATORS).enumerate();
    parts.map(|(index, part)| if index > 0 && is_formula(part) { rewrite(part) } else { part.to_owned() }).collect()
}

/// Undoes what [`protect`] does inside a cell. [`read`] does the rest.
pub fn without_inner_marks(cell: &str) -> Cow<'_, str> {
    rewrite_inner_formulas(cell, |part| part.strip_prefix('\'').unwrap_or(part).to_owned())
}

/// The cell from which an import gets `text` back, and no part of which a spreadsheet runs as a formula.
pub fn protect(text: &str) -> Cow<'_, str> {
    let head = if needs_mark(text) || is_marked(text) { "'" } else { "" };
    let tail = if ends_in_padding(text) { "'" } else { "" };
    let text = rewrite_inner_formulas(text, |part| format!("'{part}"));
    if head.is_empty() && tail.is_empty() { text } else { format!("{head}{text}{tail}").into() }
}

/// The text of a cell, and whether it is marked as exact.
pub fn read(cell: &str) -> (&str, bool) {
    let cell = trim(cell);
    // How other programs keep a spreadsheet from taking digits for a number.
    if let Some(text) = cell.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"')) {
        return (text, true);
    }
    let cell = cell.strip_suffix('\'').filter(|rest| ends_in_padding(rest)).unwrap_or(cell);
    if is_marked(cell) { (&cell[1..], true) } else { (cell, false) }
}

fn is_marked(cell: &str) -> bool {
    let text = cell.trim_start_matches('\'');
    text.len() < cell.len() && (needs_mark(text) || is_digits(text))
}

fn needs_mark(text: &str) -> bool {
    text.starts_with(|c| FORMULA_STARTS.contains(&c) || is_padding(c))
        || damage(text).is_some()
        || looks_international(text)
}

/// Digits that read like a whole phone number, such as `004915550100`, and not like a country code alone.
pub fn looks_international(text: &str) -> bool {
    text.starts_with("00") && text.len() > 6 && is_digits(text)
}

fn ends_in_padding(text: &str) -> bool {
    text.trim_end_matches('\'').ends_with(is_padding)
}

/// What has happened to `text`, if it shows signs of having lost its value.
pub fn damage(text: &str) -> Option<&'static str> {
    if is_scientific(text) {
        Some(
            "was turned into a number such as 1.55E+10, which loses digits; format the column as text and enter it again",
        )
    } else if SPREADSHEET_ERRORS.contains(&text) || (text.len() > 3 && text.bytes().all(|byte| byte == b'#')) {
        Some("holds a spreadsheet's error in place of a value")
    } else if text.contains(char::REPLACEMENT_CHARACTER) || is_misdecoded(text) {
        Some("has letters that were garbled when the file was opened in the wrong encoding")
    } else {
        None
    }
}

fn is_scientific(text: &str) -> bool {
    let Some((mantissa, exponent)) = text.split_once(['E', 'e']) else { return false };
    let (whole, fraction) = mantissa.split_once(['.', ',']).unwrap_or((mantissa, "0"));
    is_digits(whole) && is_digits(fraction) && exponent.strip_prefix('+').is_some_and(is_digits)
}

/// UTF-8 that was read as Windows-1252, which makes `Ã¼` of `ü`.
fn is_misdecoded(text: &str) -> bool {
    if text.is_ascii() {
        return false;
    }
    let (bytes, _, has_other_letters) = WINDOWS_1252.encode(text);
    !has_other_letters && str::from_utf8(&bytes).is_ok()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::model::seeded())]

        #[test]
        fn protected_text_is_no_formula_and_reads_back(text in "('|=|\"|\\+|-|@|;| |\t|\n|1|a|Ã¼|E\\+1|#N/A){0,5}") {
            let cell = protect(&text);
            prop_assert!(!cell.starts_with(['=', '+', '-', '@', '\t', '\n', ' ']));
            prop_assert!(!cell.split(SEPARATORS).any(|part| part.starts_with(FORMULA_STARTS)));
            let cell = without_inner_marks(&cell);
            let (read, is_exact) = read(&cell);
            prop_assert_eq!(read, &text);
            prop_assert!(is_exact || damage(read).is_none());
        }
    }
}
