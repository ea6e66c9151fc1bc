mod can;

use anyhow::Result;
use clap::Subcommand;

use super::{confirm::Confirmation, export, import, password, progress, remind_of_seed, say};
use crate::{model::users::UserChange, service::Iam};

#[derive(clap::Args)]
pub struct Arguments {
    /// The account; it can be left out while there is only one
    #[arg(long, global = true, value_name = "NAME")]
    account: Option<String>,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Give a user a new password, which ends their lockout and their tokens
    ResetPassword {
        name: String,
        #[command(flatten)]
        password: password::Source,
    },
    /// End a user's lockout
    Unlock { name: String },
    /// Remove a lost MFA device; a protected user enrols a new one at the next console sign-in
    RemoveMfa { name: String },
    /// Sign a user out everywhere: end their tokens and console sessions
    #[command(alias = "sign-out")]
    RevokeTokens { name: String },
    /// Delete a user, and remove their names, addresses and phones from the audit trail
    Erase {
        /// The user's name, or the id of one who is deleted already
        name: String,
        #[command(flatten)]
        confirmation: Confirmation,
    },
    /// Say whether a user may do something, and why; the exit status is 0 only if they may
    Can(can::Arguments),
    /// Create and update users from a file, all of it or none
    Import(import::Arguments),
    /// Write all users to standard output
    Export(export::Arguments),
}

pub async fn run(iam: &Iam, Arguments { account, command }: Arguments) -> Result<()> {
    let operator = iam.operator(account.as_deref()).await?;
    match command {
        Command::ResetPassword { name, password } => {
            let user = iam.user_named(&operator, &name).await?;
            let given = password.read()?;
            let new = given.clone().unwrap_or_else(|| iam.generate_password(operator.account()));
            iam.update_user(
                &operator,
                user.id,
                &UserChange { password: Some(new.clone().into()), ..UserChange::default() },
            )
            .await?;
            say(format!("{} has a new password{}.", user.name, if user.enabled { "" } else { ", but is disabled" }))?;
            password::show(given.is_none().then_some(&new))
        }
        Command::RemoveMfa { name } => {
            let user = iam.user_named(&operator, &name).await?;
            if user.check_console_access().is_err() && iam.login_protection(&operator, user.id).await? == Some(true) {
                iam.set_login_protection(&operator, user.id, false).await?;
                say(format!("{} cannot enrol a device in the console, so login protection is now off.", user.name))?;
                if iam.mfa_device(&operator, user.id).await?.is_none() {
                    return Ok(());
                }
            }
            iam.delete_mfa_device(&operator, user.id, None).await?;
            say(format!("The MFA device of {} is removed.", user.name))
        }
        Command::Unlock { name } => {
            let user = iam.user_named(&operator, &name).await?;
            let was_locked = iam.unlock_user(&operator, user.id).await?;
            say(format!("{} {}.", user.name, if was_locked { "is unlocked" } else { "was not locked" }))
        }
        Command::RevokeTokens { name } => {
            let user = iam.user_named(&operator, &name).await?;
            iam.revoke_tokens(&operator, user.id).await?;
            say(format!("{} is signed out everywhere.", user.name))
        }
        Command::Erase { name, confirmation } => {
            let id = iam.user_to_erase(&operator, &name).await?;
            confirmation.ask(&format!("deletes the user {name}, and erases who they were from the audit trail"))?;
            let bar = progress::show("Erasing", "")?;
            let events = iam.erase_user(&operator, id).await?;
            drop(bar);
            remind_of_seed(iam);
            say(format!("The user {id} is erased. Events that keep only this id: {events}."))
        }
        Command::Can(arguments) => can::run(iam, &operator, arguments).await,
        Command::Import(arguments) => import::run(iam, &operator, arguments).await,
        Command::Export(arguments) => export::run(iam, &operator, arguments).await,
    }
}
