//! Reads the file of refused passwords, a piece at a time.

use std::{
    fs::File,
    io::{self, BufRead, BufReader},
};

use anyhow::{Context, Result};
use encoding_rs::{UTF_8, WINDOWS_1252};

use super::{Passwords, files};
use crate::model::credentials::blocklist::Blocklist;

/// No password is that long, so the rest of such a line does not matter.
const LONGEST_LINE: usize = 4096;

impl Passwords {
    pub fn read_blocklist(&self) -> Result<Blocklist> {
        let Some(path) = &self.blocklist_file else { return Ok(Blocklist::default()) };
        let list = Blocklist::collect(|add| read_lines(BufReader::new(File::open(path)?), add))
            .with_context(|| format!("cannot read {} (passwords.blocklist_file)", path.display()))?;
        if list.is_empty() {
            tracing::warn!("{} (passwords.blocklist_file) lists no password", path.display());
        }
        Ok(list)
    }
}

/// Published lists mix UTF-8 and Latin-1 from line to line, and PowerShell writes UTF-16.
fn read_lines(mut file: impl BufRead, add: &mut dyn FnMut(&str)) -> io::Result<()> {
    let (encoding, mark) = files::encoding_of(file.fill_buf()?);
    if encoding == UTF_8 && file.fill_buf()?.iter().take(512).any(|byte| *byte == 0) {
        return Err(io::Error::other("it is not text; unpack it first"));
    }
    file.consume(mark);
    let mut decoder = (encoding != UTF_8).then(|| encoding.new_decoder_without_bom_handling());
    let mut line = Vec::new();
    let mut end_line = |line: &mut Vec<u8>| {
        match str::from_utf8(line) {
            Ok("") => {}
            Ok(password) => add(password),
            Err(_) => add(&WINDOWS_1252.decode_without_bom_handling(line).0),
        }
        line.clear();
    };
    while let piece @ [_, ..] = file.fill_buf()? {
        let decoded = decoder.as_mut().map(|decoder| {
            let mut text = String::with_capacity(piece.len() * 3 + 16);
            let _all_of_it = decoder.decode_to_string(piece, &mut text, false);
            text
        });
        for byte in decoded.as_ref().map_or(piece, String::as_bytes) {
            match byte {
                b'\n' | b'\r' => end_line(&mut line),
                _ if line.len() < LONGEST_LINE => line.push(*byte),
                _ => {}
            }
        }
        let length = piece.len();
        file.consume(length);
    }
    end_line(&mut line);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_packed_list_is_refused() {
        assert!(read_lines(&b"\x1f\x8b\x08\x00\x00"[..], &mut |_| {}).is_err());
    }

    #[test]
    fn a_list_is_read_however_it_was_saved() {
        let text = "Sommer-1\r\n\r\n grün 22\nlast";
        let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
        let marked = format!("\u{feff}{text}");
        let latin1 = WINDOWS_1252.encode(text).0.into_owned();

        for file in [text.into(), text.replace("\r\n", "\r").into(), utf16(text), utf16(&marked), marked.into(), latin1]
        {
            let mut lines = Vec::new();
            read_lines(BufReader::with_capacity(5, &file[..]), &mut |line| lines.push(line.to_owned())).unwrap();
            assert_eq!(lines, ["Sommer-1", " grün 22", "last"]);
        }
    }
}
