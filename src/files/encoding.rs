//! From bytes to text.

use std::borrow::Cow;

use anyhow::{Context, Result, bail, ensure};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

const ADVICE: &str = "save it as UTF-8, or name its encoding with --encoding";

/// Also returns a note for the summary if the encoding was a guess.
pub fn decode<'a>(bytes: &'a [u8], named: Option<&'static Encoding>) -> Result<(Cow<'a, str>, Option<String>)> {
    ensure!(!matches!(bytes, [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..]), "it is in UTF-32; save it as UTF-8");
    let (known, bytes) = match Encoding::for_bom(bytes) {
        Some((marked, length)) => (Some(marked), &bytes[length..]),
        None => (named.or_else(|| unmarked_utf16(bytes)), bytes),
    };
    let encoding = known.unwrap_or(UTF_8);
    let (text, is_malformed) = encoding.decode_without_bom_handling(bytes);
    if let Some(offset) = text.find('\0') {
        bail!("it is not CSV, JSON or xlsx: line {} has a zero byte", line_at(&text, offset));
    }
    if !is_malformed {
        return Ok((text, None));
    }
    let line = line_at(&text, text.find(char::REPLACEMENT_CHARACTER).unwrap_or_default());
    ensure!(known.is_none(), "line {line} is not valid {}; {ADVICE}", encoding.name());
    ensure!(
        bytes.utf8_chunks().all(|chunk| chunk.valid().is_ascii()),
        "line {line} is not UTF-8, though other parts are; {ADVICE}"
    );
    let text = western(bytes).with_context(|| format!("it is not in UTF-8; {ADVICE}"))?;
    let note = format!("Read as Windows-1252, since line {line} is not UTF-8. If that is wrong, use --encoding.");
    Ok((text, Some(note)))
}

/// A header or JSON begins with ASCII, in which UTF-16 makes every other byte zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// Any bytes are valid Windows-1252, but those of another code page give words that no Western language has.
fn western(bytes: &[u8]) -> Result<Cow<'_, str>> {
    let text = WINDOWS_1252.decode_without_bom_handling(bytes).0;
    let mut recent = [' '; 4];
    for (offset, next) in text.char_indices() {
        recent = [recent[1], recent[2], recent[3], next];
        let [_, before, letter, after] = recent;
        let is_odd = recent.iter().all(|c| !c.is_ascii())
            || (!next.is_ascii() && next.is_control())
            || (!next.is_ascii() && next.is_uppercase() && letter.is_lowercase())
            || (before.is_alphabetic() && after.is_alphabetic() && splits_a_word(letter));
        ensure!(!is_odd, "line {} makes no sense in Windows-1252 either", line_at(&text, offset));
    }
    Ok(text)
}

fn splits_a_word(c: char) -> bool {
    !c.is_ascii() && !c.is_alphabetic() && !"’´–—·…\u{a0}\u{ad}".contains(c)
}

/// Counts line ends of every kind.
pub fn count_line_ends(text: &str) -> usize {
    let bytes = text.as_bytes();
    let ends_line =
        |(at, byte): &(usize, &u8)| **byte == b'\n' || (**byte == b'\r' && bytes.get(at + 1) != Some(&b'\n'));
    bytes.iter().enumerate().filter(ends_line).count()
}

fn line_at(text: &str, offset: usize) -> usize {
    1 + count_line_ends(&text[..offset])
}
