//! Defaults, then a TOML file, then the environment.

use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};
use config::{Config, ConfigError, Environment, File, FileFormat};

use super::Settings;

const PLAIN_KEYS: [&str; 3] = ["DATA_DIR", "SECRET_KEY", "REGIONS"];
const SECTIONS: [&str; 12] = [
    "DATABASE",
    "SERVER",
    "METRICS",
    "LOG",
    "BOOTSTRAP",
    "PASSWORDS",
    "LOGINS",
    "MFA",
    "MAIL",
    "AUDIT",
    "HOUSEKEEPING",
    "COMPATIBILITY",
];

impl Settings {
    pub fn load(file: Option<&Path>, environment: impl IntoIterator<Item = (String, String)>) -> Result<Self> {
        let mut sources = Config::builder();
        if let Some(path) = file {
            let unreadable = || format!("cannot read the settings file {}", path.display());
            let text = std::fs::read_to_string(path).with_context(unreadable)?;
            let source = File::from_str(text.trim_start_matches('\u{feff}'), FileFormat::Toml);
            let parsed = Config::builder().add_source(source).build();
            sources = sources.add_source(parsed.map_err(without_the_quoted_line).with_context(unreadable)?);
        }
        let mut variables = config::Map::new();
        for (name, value) in environment {
            if !value.is_empty() && is_setting(&name)? {
                variables.insert(name, value);
            }
        }
        let variables = Environment::with_prefix("IAMD").prefix_separator("_").separator("__").source(Some(variables));
        let settings: Self =
            sources.add_source(variables).build().and_then(Config::try_deserialize).context("a setting is wrong")?;
        settings.check().context("a setting is wrong")?;
        Ok(settings)
    }
}

/// Other `IAMD_` variables are left alone: Kubernetes makes some for every service whose name starts so.
fn is_setting(variable: &str) -> Result<bool> {
    let Some(key) = variable.strip_prefix("IAMD_") else { return Ok(false) };
    if key.contains("__") || PLAIN_KEYS.contains(&key) {
        return Ok(true);
    }
    let is_from_kubernetes = key.contains("_SERVICE_") || key.split('_').any(|word| word == "PORT");
    match key.split_once('_') {
        Some((section, rest)) if SECTIONS.contains(&section) && !is_from_kubernetes => {
            bail!("{variable} is not a setting; a section ends in two underscores, as in IAMD_{section}__{rest}")
        }
        _ => Ok(false),
    }
}

/// The line that a syntax error quotes may hold a secret.
fn without_the_quoted_line(error: ConfigError) -> anyhow::Error {
    let text = error.to_string();
    let prose: Vec<_> = text.lines().filter(|line| !line.contains('|') && !line.trim().is_empty()).collect();
    anyhow!(prose.join(": "))
}
