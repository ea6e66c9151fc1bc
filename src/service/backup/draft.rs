//! A private file that gets its name only once it is whole and on disk.

use std::{
    fs::{self, File},
    io,
    os::unix::fs::OpenOptionsExt,
    path::{Path, PathBuf},
};

/// Removed when dropped, unless it was published.
pub struct Draft {
    pub file: File,
    path: PathBuf,
    destination: PathBuf,
}

impl Draft {
    pub fn create(destination: &Path) -> io::Result<Self> {
        // An earlier file is replaced where a link to it leads.
        let destination = destination.canonicalize().or_else(|_| std::path::absolute(destination))?;
        let path = destination.with_file_name(format!(".iamd-backup-{:016x}.partial", rand::random::<u64>()));
        let file = File::options().write(true).create_new(true).mode(0o600).open(&path)?;
        Ok(Self { file, path, destination })
    }

    pub fn publish(self) -> io::Result<()> {
        self.file.sync_all()?;
        fs::rename(&self.path, &self.destination)?;
        self.destination.parent().map_or(Ok(()), |folder| File::open(folder)?.sync_all())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        drop(fs::remove_file(&self.path));
    }
}
