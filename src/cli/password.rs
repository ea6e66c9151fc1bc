//! Passwords come in on standard input or are generated. An argument would show in the list of processes.

use std::io::{self, BufRead, Read};

use anyhow::{Context, Result, ensure};
use secrecy::{ExposeSecret, SecretString};

#[derive(clap::Args)]
pub struct Source {
    /// Read the password from standard input instead of generating one
    #[arg(long)]
    password_stdin: bool,
}

impl Source {
    /// `None` if one is to be generated.
    pub fn read(&self) -> Result<Option<SecretString>> {
        if !self.password_stdin {
            return Ok(None);
        }
        let mut line = String::new();
        io::stdin().lock().take(4096).read_line(&mut line).context("cannot read the password from standard input")?;
        let password = line.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']);
        ensure!(!password.is_empty(), "standard input holds no password");
        Ok(Some(password.into()))
    }
}

pub fn show(generated: Option<&SecretString>) -> Result<()> {
    generated.map_or(Ok(()), |password| super::say(format!("Password: {}", password.expose_secret())))
}
