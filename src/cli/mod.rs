//! The command line.

mod account;
mod apply;
mod audit;
mod backup;
mod confirm;
mod export;
mod health;
mod import;
mod key;
mod mapping;
mod password;
mod progress;
mod serve;
mod user;

use std::{
    io::{self, Write},
    path::PathBuf,
    process::ExitCode,
};

use anyhow::{Result, anyhow};
use clap::{Parser, Subcommand};

use crate::{
    api,
    embedded::Postgres,
    logging,
    model::clock::Clock,
    service::{Iam, Node, Purpose},
    settings::{CONFIG_VARIABLE, Settings},
};

/// A self-hosted IAM user service that speaks the API of Open Telekom Cloud and Huawei Cloud.
#[derive(Parser)]
#[command(version, after_help = "Settings come from the defaults, then the file, then IAMD_* variables.")]
struct Arguments {
    /// A TOML file of settings [env: IAMD_CONFIG]
    #[arg(long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// Run the service (the default)
    Serve,
    /// Bring the database's schema up to date
    Migrate,
    /// Print the OpenAPI spec
    Openapi,
    /// Exit with 0 if the node on this machine is ready
    Health,
    /// Manage the key that seals secrets
    #[command(subcommand)]
    Key(key::Command),
    /// Read the audit trail
    #[command(subcommand)]
    Audit(audit::Command),
    /// Make the database agree with a seed file
    Apply(apply::Arguments),
    /// Manage accounts
    #[command(subcommand)]
    Account(account::Command),
    /// Manage users
    User(user::Arguments),
    /// Work on the rules of a mapping
    #[command(subcommand)]
    Mapping(mapping::Command),
    /// Write all data to one file
    Backup(backup::BackupArguments),
    /// Replace all data with that of a backup
    Restore(backup::RestoreArguments),
}

pub fn main() -> ExitCode {
    match run(Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            // A reader that has seen enough, such as `head`, needs no message.
            if error.downcast_ref::<io::Error>().is_none_or(|error| error.kind() != io::ErrorKind::BrokenPipe) {
                eprintln!("iamd: {error:#}");
            }
            ExitCode::FAILURE
        }
    }
}

fn run(Arguments { config, command }: Arguments) -> Result<()> {
    let config = config.or_else(|| std::env::var_os(CONFIG_VARIABLE).filter(|path| !path.is_empty()).map(Into::into));
    let settings = || -> Result<Settings> {
        let environment = environment()?;
        let settings = Settings::load(config.as_deref(), environment.clone())?;
        logging::start(&settings.log);
        for line in Settings::unknown_variables(&environment) {
            tracing::warn!("{line}");
        }
        Ok(settings)
    };
    match command.unwrap_or(Command::Serve) {
        Command::Serve => block_on(serve::run(settings()?)),
        Command::Migrate => with_service(settings()?, async |_| say("The schema is up to date.")),
        Command::Openapi => Ok(io::stdout().write_all(api::spec::document(false).as_bytes())?),
        Command::Mapping(command) => mapping::run(command),
        Command::Health => health::run(&settings()?),
        Command::Backup(arguments) => backup::back_up(settings()?, arguments),
        Command::Restore(arguments) => backup::restore(settings()?, arguments),
        Command::Apply(arguments) => apply::run(settings()?, arguments),
        Command::Account(command) => with_service(settings()?, async |iam| account::run(iam, command).await),
        Command::Key(command) => with_service(settings()?, async |iam| key::run(iam, command).await),
        Command::Audit(command) => with_service(settings()?, async |iam| audit::run(iam, command).await),
        Command::User(arguments) => with_service(settings()?, async |iam| user::run(iam, arguments).await),
    }
}

fn environment() -> Result<Vec<(String, String)>> {
    let ours = std::env::vars_os().filter_map(|(name, value)| Some((name.into_string().ok()?, value)));
    ours.filter(|(name, _)| name.starts_with("IAMD_"))
        .map(|(name, value)| Ok((name.clone(), value.into_string().map_err(|_| anyhow!("{name} is not UTF-8"))?)))
        .collect()
}

fn block_on(work: impl Future<Output = Result<()>>) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    tokio::task::LocalSet::new().block_on(&runtime, work)
}

/// Commands use the service layer directly, so they work whether or not a server is running.
fn with_service(settings: Settings, command: impl AsyncFnOnce(&Iam) -> Result<()>) -> Result<()> {
    block_on(async {
        let postgres = Postgres::start_if_needed(&settings)?;
        let node = Node::open(settings, Clock::system(), postgres.as_ref(), Purpose::Command).await?;
        let iam = Iam::new(node, 2);
        iam.notice_restore().await?;
        command(&iam).await
    })
}

/// For a command whose work the next start could undo.
fn remind_of_seed(iam: &Iam) {
    if let Some(seed) = &iam.node.settings.seed {
        tracing::warn!("every start applies the seed {}; if it names what was changed, change it too", seed.display());
    }
}

/// Unlike `println!`, it does not panic when the output is closed.
fn say(line: impl std::fmt::Display) -> Result<()> {
    Ok(writeln!(io::stdout(), "{line}")?)
}
