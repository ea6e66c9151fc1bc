//! The file that PostgreSQL's programs write to.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::process::ExitStatus;

use anyhow::{Result, anyhow};

use super::folder::Folder;

const MAX_BYTES: u64 = 8 << 20;

/// Moves the end of a full log to `postgres.log.1`. It copies, as the server keeps the file open.
pub fn trim(folder: &Folder) -> Result<()> {
    let path = folder.log();
    if !fs::metadata(&path).is_ok_and(|log| log.len() > MAX_BYTES) {
        return Ok(());
    }
    let mut log = folder.open(&path)?;
    let length = log.metadata()?.len();
    if length <= MAX_BYTES || log.try_lock().is_err() {
        return Ok(()); // Another iamd got here first.
    }
    let mut previous = folder.open(&path.with_extension("log.1"))?;
    previous.set_len(0)?;
    log.seek(SeekFrom::Start(length - MAX_BYTES))?;
    let copied = io::copy(&mut (&log).take(MAX_BYTES), &mut previous);
    // Emptied even if the copy failed, since the likely reason is a full disk.
    log.set_len(0)?;
    Ok(copied.map(drop)?)
}

/// The part of the log that is written from now on.
pub struct Run {
    path: PathBuf,
    file: File,
    start: usize,
}

impl Run {
    pub fn begin(folder: &Folder) -> Result<Self> {
        trim(folder)?;
        let path = folder.log();
        let file = folder.open(&path)?;
        let start = file.metadata()?.len().try_into()?;
        Ok(Self { path, file, start })
    }

    pub fn output(&self) -> io::Result<File> {
        self.file.try_clone()
    }

    /// Explains a failed program in its own words, if it left any.
    pub fn failure(&self, status: ExitStatus) -> anyhow::Error {
        let log = fs::read(&self.path).unwrap_or_default();
        let written = String::from_utf8_lossy(log.get(self.start..).unwrap_or_default());
        let complaint = written.lines().find_map(|line| {
            let mut marks = ["FATAL:", "PANIC:", "error:"].into_iter();
            marks.find_map(|mark| Some(line.split_once(mark)?.1.trim().to_owned()))
        });
        let cause = complaint.unwrap_or_else(|| status.to_string());
        anyhow!("{cause} (see {})", self.path.display())
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn a_full_log_is_set_aside_under_its_writer() {
        let dir = tempfile::tempdir().unwrap();
        let folder = Folder::create(dir.path()).unwrap();
        let mut writer = Run::begin(&folder).unwrap().output().unwrap();
        writer.set_len(2 * MAX_BYTES).unwrap();
        writer.write_all(b"before").unwrap();

        trim(&folder).unwrap();
        writer.write_all(b"after").unwrap();
        trim(&folder).unwrap();

        let previous = fs::read(dir.path().join("postgres.log.1")).unwrap();
        assert_eq!(previous.len() as u64, MAX_BYTES);
        assert!(previous.ends_with(b"before"));
        assert_eq!(fs::read(folder.log()).unwrap(), b"after");
    }
}
