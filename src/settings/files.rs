//! The text files that settings name.

use std::{fs::File, io::Read, path::Path};

use anyhow::{Result, bail, ensure};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// Far more than settings need. It ends the reading of a device that was named by mistake.
const MAX_BYTES: u64 = 16 << 20;

/// In UTF-8 or UTF-16, with or without a byte order mark, as editors and PowerShell save it.
pub fn read(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    let length = File::open(path)?.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    ensure!(length as u64 <= MAX_BYTES, "it is larger than {} MiB", MAX_BYTES >> 20);
    let (encoding, mark) = encoding_of(&bytes);
    let (text, is_malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if is_malformed {
        let line = text.chars().take_while(|c| *c != char::REPLACEMENT_CHARACTER).filter(|c| *c == '\n').count() + 1;
        bail!("line {line} is not {}; save the file as UTF-8", encoding.name());
    }
    Ok(text.into_owned())
}

/// With the length of its byte order mark.
pub(super) fn encoding_of(start: &[u8]) -> (&'static Encoding, usize) {
    Encoding::for_bom(start).unwrap_or(match start {
        [0, 1..=255, ..] => (UTF_16BE, 0),
        [1..=255, 0, ..] => (UTF_16LE, 0),
        _ => (UTF_8, 0),
    })
}

/// The path for a message, unless it may be a secret that was written in place of its file's name.
pub(super) fn name(path: &Path) -> String {
    if is_surely_a_path(path) {
        path.display().to_string()
    } else {
        "<not shown, as it may be a secret and not a path>".to_owned()
    }
}

pub(super) fn is_surely_a_path(path: &Path) -> bool {
    let text = path.to_string_lossy();
    let is_in_a_folder = path.ancestors().any(|part| part.file_name().is_some() && part.exists());
    let is_plain = text.chars().all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || "/._-~".contains(c));
    let has_extension = path.extension().is_some_and(|extension| extension.len() <= 6);
    !text.contains("://") && (is_in_a_folder || (is_plain && (text.contains('/') || has_extension)))
}
