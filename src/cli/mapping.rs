use std::{
    io,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, anyhow};
use clap::Subcommand;
use serde_json::{Value, json};

use super::say;
use crate::{
    model::{
        federation::{attributes::read_sample, rules::Rules},
        json,
    },
    settings::files,
};

#[derive(Subcommand)]
pub enum Command {
    /// Print the name and groups that rules give for sample attributes; it needs no database
    Test {
        /// The rules in JSON: an array, or a mapping as the API returns it
        rules: PathBuf,
        /// A JSON object of claims or SAML attributes, or - for standard input
        #[arg(required_unless_present = "attribute")]
        attributes: Option<PathBuf>,
        /// An attribute; repeat it for several values
        #[arg(short, long, value_name = "NAME=VALUE", conflicts_with = "attributes")]
        attribute: Vec<String>,
    },
}

pub fn run(Command::Test { rules, attributes, attribute }: Command) -> Result<()> {
    let document = read(&rules)?;
    let rules = document.pointer("/mapping/rules").or(document.get("rules")).unwrap_or(&document);
    let rules = Rules::parse(rules.clone())?;
    let sample = attributes.as_deref().map_or_else(|| sample_of(&attribute), read)?;
    let outcome = rules.apply(&read_sample(&sample)?)?;

    for (number, obstacle) in (1..).zip(&outcome.obstacles) {
        say(match obstacle {
            None => format!("Rule {number} applies."),
            Some(obstacle) => format!("Rule {number} does not apply: {obstacle}."),
        })?;
    }
    say(format!("Name: {}", outcome.name.map_err(|reason| anyhow!("there would be no login: {reason}"))?))?;
    say(format!("Groups: {}", json!(outcome.groups)))
}

fn read(path: &Path) -> Result<Value> {
    let text = if path == "-" { io::read_to_string(io::stdin()).map_err(Into::into) } else { files::read(path) };
    let name = path.display().to_string();
    Ok(json::parse(&text.with_context(|| format!("cannot read {name}"))?, &name)?)
}

fn sample_of(pairs: &[String]) -> Result<Value> {
    let mut sample = json!({});
    for pair in pairs {
        let (name, value) = pair.split_once('=').with_context(|| format!("--attribute {pair} must be NAME=VALUE"))?;
        match &mut sample[name] {
            Value::Array(values) => values.push(value.into()),
            none => *none = json!([value]),
        }
    }
    Ok(sample)
}
