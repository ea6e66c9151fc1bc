//! How clients reach the server: a Unix socket inside the cluster's private directory.

use std::fs;
use std::io::ErrorKind;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, symlink};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use rustix::process::geteuid;
use sha2::{Digest, Sha256};

use super::NAME;

/// With no TCP listener, the port only names the socket.
pub const PORT: u16 = 5432;
/// The limit of macOS. Linux allows four bytes more.
const MAX_SOCKET_PATH: usize = 103;
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_');

pub fn file_name() -> String {
    format!(".s.PGSQL.{PORT}")
}

#[derive(Debug)]
pub struct Socket {
    cluster: PathBuf,
    /// A short link to the cluster, where clients cannot use its real path.
    alias: Option<PathBuf>,
}

impl Socket {
    pub fn of(cluster: PathBuf) -> Self {
        // libpq reads a comma as the start of a second host, and sqlx takes only UTF-8.
        let usable = (cluster.join(file_name()).to_str())
            .is_some_and(|path| path.len() <= MAX_SOCKET_PATH && !path.contains(','));
        let alias = (!usable).then(|| {
            let digest = Sha256::digest(cluster.as_os_str().as_bytes());
            let (user, digest) = (geteuid().as_raw(), hex::encode(&digest[..12]));
            // Not TMPDIR, which may be long itself and differs between shells.
            PathBuf::from(format!("/tmp/iamd-{user}-{digest}"))
        });
        Self { cluster, alias }
    }

    pub fn url(&self) -> String {
        let host = percent_encode(self.directory().as_os_str().as_bytes(), ESCAPED);
        // The port and the mode are spelled out so that PGPORT and PGSSLMODE have no say.
        format!("postgres://{NAME}@{host}:{PORT}/{NAME}?sslmode=disable")
    }

    /// Whether a postmaster is listening. Its children do not keep the socket open.
    pub fn is_listening(&self) -> Result<bool> {
        self.link()?;
        let path = self.directory().join(file_name());
        match UnixStream::connect(&path).map_err(|error| (error.kind(), error)) {
            Ok(_) => Ok(true),
            Err((ErrorKind::NotFound | ErrorKind::ConnectionRefused, _)) => Ok(false),
            Err((_, error)) => Err(error).with_context(|| format!("cannot connect to {}", path.display())),
        }
    }

    /// Makes the alias, again if /tmp was cleaned, and refuses one that another user put there.
    pub fn link(&self) -> Result<()> {
        let Some(alias) = &self.alias else {
            return Ok(());
        };
        if let Err(error) = symlink(&self.cluster, alias)
            && error.kind() != ErrorKind::AlreadyExists
        {
            return Err(error).with_context(|| format!("cannot create {}", alias.display()));
        }
        ensure!(
            alias.symlink_metadata()?.uid() == geteuid().as_raw()
                && alias.read_link().is_ok_and(|target| target == self.cluster),
            "{} is in the way of the link to the database's socket: remove it",
            alias.display()
        );
        Ok(())
    }

    pub fn unlink(&self) {
        if let Some(alias) = &self.alias {
            // A link that stays is used again by the next start.
            fs::remove_file(alias).ok();
        }
    }

    fn directory(&self) -> &Path {
        self.alias.as_ref().unwrap_or(&self.cluster)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_comma_in_the_path_calls_for_an_alias() {
        assert_eq!(Socket::of("/srv/a b".into()).url(), "postgres://iamd@%2Fsrv%2Fa%20b:5432/iamd?sslmode=disable");
        assert!(Socket::of("/srv/a,b".into()).alias.is_some());
    }

    #[test]
    fn an_alias_that_leads_elsewhere_is_refused() {
        let dir = tempfile::tempdir().unwrap();
        let alias = dir.path().join("alias");
        symlink(dir.path().join("elsewhere"), &alias).unwrap();
        let socket = Socket { cluster: dir.path().join("postgres"), alias: Some(alias) };

        let error = socket.is_listening().unwrap_err().to_string();

        assert!(error.contains("is in the way"), "{error}");
    }
}
