//! Finding PostgreSQL's programs.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::env;
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::{
    account::Account,
    download::{self, Release},
    folder::Folder,
};

const OLDEST_MAJOR: u32 = 15;

/// Where packages go: a parent folder, and how the name of each version's folder begins.
const PACKAGE_PLACES: [(&str, &str); 6] = [
    ("/usr/lib/postgresql", ""),
    ("/usr", "pgsql-"),
    ("/opt/homebrew/opt", "postgresql"),
    ("/usr/local/opt", "postgresql"),
    ("/home/linuxbrew/.linuxbrew/opt", "postgresql"),
    ("/usr/local", "pgsql"),
];

#[derive(Clone, Debug)]
pub struct Binaries {
    pub dir: PathBuf,
    major: u32,
}

impl Binaries {
    /// Runs the server in `dir` for its version, which also shows that `account` is able to.
    fn probe(dir: &Path, account: Account) -> Result<Self> {
        // Often only a few of the programs are linked into PATH.
        let server = dir.join("postgres").canonicalize()?;
        let dir = server.parent().unwrap_or(dir).to_owned();
        ensure!(dir.join("initdb").is_file(), "initdb is missing");
        let output = account.command(&server).arg("--version").output()?;
        let major = parse_major(&String::from_utf8_lossy(&output.stdout)).with_context(|| {
            let complaint = String::from_utf8_lossy(&output.stderr);
            (complaint.lines().next().unwrap_or("it names no version")).to_owned()
        })?;
        Ok(Self { dir, major })
    }
}

/// Programs for data of version `data_major`, or for new data: installed ones, else downloaded.
pub fn obtain(folder: &Folder, data_major: Option<u32>, account: Account) -> Result<Binaries> {
    let cache = download::cache_dir(folder, account);
    let path = env::var_os("PATH").unwrap_or_default();
    let places = (PACKAGE_PLACES.iter()).map(|&(parent, prefix)| (Path::new(parent), prefix));
    let candidates = env::split_paths(&path)
        .chain(std::iter::once_with(pg_config_bindir).flatten())
        .chain(places.flat_map(|(parent, prefix)| versions_in(parent, prefix)))
        .chain(versions_in(&cache, download::FOLDER_PREFIX));
    let download = || Release::pinned()?.install(&cache);
    choose(candidates, folder, data_major, account, download)
}

fn choose(
    candidates: impl IntoIterator<Item = PathBuf>,
    folder: &Folder,
    data_major: Option<u32>,
    account: Account,
    download: impl FnOnce() -> Result<PathBuf>,
) -> Result<Binaries> {
    if let Some(major) = data_major.filter(|&major| major < OLDEST_MAJOR) {
        bail!("the data in {folder} is from PostgreSQL {major}, and iamd needs {OLDEST_MAJOR} or later");
    }
    let mut unfit = BTreeSet::new();
    for dir in candidates {
        let Ok(found) = Binaries::probe(&dir, account) else {
            continue;
        };
        if data_major.map_or(found.major >= OLDEST_MAJOR, |major| major == found.major) {
            return Ok(found);
        }
        unfit.insert(found.major.to_string());
    }

    let installed = match Vec::from_iter(unfit).join(", ") {
        majors if majors.is_empty() => "none is installed".to_owned(),
        majors => format!("the installed version is {majors}"),
    };
    let problem = match data_major {
        Some(major) => format!("the data in {folder} needs PostgreSQL {major}, but {installed}"),
        None => format!("iamd needs PostgreSQL {OLDEST_MAJOR} or later, but {installed}"),
    };
    let wanted = data_major.map_or(String::new(), |major| format!(" {major}"));
    let advice = format!("install PostgreSQL{wanted}, or set IAMD_DATABASE__URL to a server of your own");
    if data_major.is_some_and(|major| major != download::MAJOR) {
        bail!("{problem}: {advice}");
    }
    download()
        .and_then(|dir| {
            Binaries::probe(&dir, account).with_context(|| format!("the programs in {} do not run", dir.display()))
        })
        .map_err(|error| anyhow!("{problem} and the download failed ({error:#}): {advice}"))
}

fn pg_config_bindir() -> Option<PathBuf> {
    let output = Command::new("pg_config").arg("--bindir").output().ok()?;
    let dir = OsStr::from_bytes(output.stdout.trim_ascii_end());
    output.status.success().then(|| dir.into())
}

/// The `bin` folder of each version under `parent`, newest first.
fn versions_in(parent: &Path, prefix: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(parent).into_iter().flatten().flatten();
    let mut names: Vec<String> = entries
        .filter_map(|entry| entry.file_name().into_string().ok())
        .filter(|name| name.starts_with(prefix))
        .collect();
    names.sort_by_cached_key(|name| Reverse(numbers(name).collect::<Vec<u32>>()));
    let bin = |name: &String| parent.join(name).join("bin");
    names.iter().map(bin).collect()
}

fn parse_major(version: &str) -> Option<u32> {
    numbers(version.split_once("(PostgreSQL)")?.1).next()
}

fn numbers(text: &str) -> impl Iterator<Item = u32> {
    text.split(|c: char| !c.is_ascii_digit()).filter_map(|digits| digits.parse().ok())
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::symlink;

    use tempfile::TempDir;

    use super::*;

    /// Installations that can only tell their version.
    struct Machine(TempDir, Folder);

    impl Machine {
        fn with(versions: &[&str]) -> Self {
            let dir = tempfile::tempdir().unwrap();
            let folder = Folder::create(dir.path()).unwrap();
            let machine = Self(dir, folder);
            for version in versions {
                // A shell writes the script: a file open here while another test forks is "busy".
                let script = r#"mkdir -p "$0" && cd "$0" && touch initdb &&
                    printf '#!/bin/sh\necho "postgres (PostgreSQL) %s"' "$1" > postgres &&
                    chmod +x postgres"#;
                let mut shell = Command::new("sh");
                shell.args(["-c", script]).arg(machine.bin(version));
                assert!(shell.arg(version).status().unwrap().success());
            }
            machine
        }

        fn bin(&self, version: &str) -> PathBuf {
            self.1.path().join(format!("pgsql-{version}/bin"))
        }

        fn choose(&self, data_major: Option<u32>) -> Result<PathBuf, String> {
            let candidates = versions_in(self.0.path(), "pgsql-");
            let offline = || bail!("no network");
            choose(candidates, &self.1, data_major, Account::Own, offline)
                .map(|binaries| binaries.dir)
                .map_err(|error| format!("{error:#}"))
        }
    }

    #[test]
    fn versions_are_read_as_each_packager_prints_them() {
        let debian = "postgres (PostgreSQL) 15.18 (Debian 15.18-0+deb12u1)";
        assert_eq!(parse_major(debian), Some(15));
        assert_eq!(parse_major("postgres (PostgreSQL) 19beta1"), Some(19));
        assert_eq!(parse_major("something else 3"), None);
    }

    #[test]
    fn new_data_gets_the_newest_version_and_old_data_its_own() {
        let machine = Machine::with(&["9.6", "15.4", "16.1"]);

        assert_eq!(machine.choose(None), Ok(machine.bin("16.1")));
        assert_eq!(machine.choose(Some(15)), Ok(machine.bin("15.4")));
    }

    #[test]
    fn a_link_leads_to_the_whole_installation() {
        let machine = Machine::with(&["16.1"]);
        let link = machine.0.path().join("postgres");
        symlink(machine.bin("16.1").join("postgres"), link).unwrap();

        let found = Binaries::probe(machine.0.path(), Account::Own).unwrap();

        assert_eq!(found.dir, machine.bin("16.1"));
    }

    #[test]
    fn the_download_serves_when_nothing_is_installed() {
        let machine = Machine::with(&["17.2"]);
        let download = || Ok(machine.bin("17.2"));

        let found = choose([], &machine.1, None, Account::Own, download).unwrap();

        assert_eq!(found.major, 17);
    }

    #[test]
    fn with_no_programs_and_no_download_both_ways_out_are_named() {
        assert_eq!(
            Machine::with(&["14.9"]).choose(None).unwrap_err(),
            "iamd needs PostgreSQL 15 or later, but the installed version is 14 and the download \
             failed (no network): install PostgreSQL, or set IAMD_DATABASE__URL to a server of \
             your own"
        );
    }

    #[test]
    fn data_of_another_version_names_both_versions() {
        let error = Machine::with(&["16.1"]).choose(Some(15)).unwrap_err();

        let expected = "needs PostgreSQL 15, but the installed version is 16: install";
        assert!(error.contains(expected), "{error}");
    }
}
