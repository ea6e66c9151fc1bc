use anyhow::Result;
use clap::{ArgGroup, Subcommand};

use super::{confirm::Confirmation, password, progress, remind_of_seed, say};
use crate::{
    model::{
        accounts::{Account, AccountChange, AccountStatus},
        text::Label,
    },
    service::Iam,
};

#[derive(Subcommand)]
pub enum Command {
    /// Create an account with its owner
    Create {
        name: String,
        /// The name of the owner
        #[arg(long, value_name = "NAME", default_value = "admin")]
        owner: String,
        #[command(flatten)]
        password: password::Source,
    },
    /// List the accounts
    List,
    /// Change an account
    #[command(group(ArgGroup::new("change").required(true).multiple(true)))]
    Set {
        name: String,
        /// The most users that it may have, the owner included, or "none"
        #[arg(long, value_name = "N", group = "change", value_parser = parse_quota)]
        user_quota: Option<Quota>,
        /// The xuser_type that its users' external ids must have
        #[arg(long, value_name = "T", group = "change")]
        external_type: Option<String>,
        /// The user who is to own it; the former owner stays an administrator
        #[arg(long, value_name = "USER", group = "change")]
        owner: Option<String>,
    },
    /// Give an account another name, which its users log in with from then on
    Rename { name: String, new: String },
    /// Stop every credential of an account, and keep its data
    Suspend { name: String },
    /// Let the credentials of a suspended account work again
    Resume { name: String },
    /// Let an account's API and console be used from any address again
    ResetAcl { name: String },
    /// Delete an account with its users and its audit trail
    Delete {
        name: String,
        #[command(flatten)]
        confirmation: Confirmation,
    },
}

#[derive(Clone)]
pub struct Quota(Option<i32>);

fn parse_quota(text: &str) -> Result<Quota, &'static str> {
    match text.parse() {
        Ok(quota @ 1..) => Ok(Quota(Some(quota))),
        _ if text == "none" => Ok(Quota(None)),
        _ => Err("expected a number from 1, or none"),
    }
}

pub async fn run(iam: &Iam, command: Command) -> Result<()> {
    match command {
        Command::Create { name, owner, password } => {
            let new = iam.create_account(&name, &owner, password.read()?).await?;
            say(format!(
                "Created the account {} ({}) with the owner {}.",
                new.account.name, new.account.id, new.owner.name
            ))?;
            password::show(new.generated_password.as_ref())
        }
        Command::List => print_table(&iam.accounts().await?),
        Command::Set { name, user_quota, external_type, owner } => {
            let operator = iam.operator(Some(&name)).await?;
            let owner = match owner {
                Some(name) => Some(iam.user_named(&operator, &name).await?),
                None => None,
            };
            let change = AccountChange { user_quota: user_quota.map(|quota| quota.0), external_type, name: None };
            print_table(&[iam.update_account(&operator, change, owner.as_ref().map(|user| user.id)).await?])?;
            remind_of_seed(iam);
            owner.map_or(Ok(()), |user| say(format!("{} is the owner.", user.name)))
        }
        Command::Rename { name, new } => {
            let change =
                AccountChange { name: Some(Label::parse("the account's name", new)?), ..AccountChange::default() };
            let account = iam.update_account(&iam.operator(Some(&name)).await?, change, None).await?;
            remind_of_seed(iam);
            print_table(&[account])
        }
        Command::Suspend { name } => {
            let is_news = iam.set_account_suspended(&iam.operator(Some(&name)).await?, true).await?;
            say(format!("{name} {}.", if is_news { "is suspended" } else { "was suspended already" }))
        }
        Command::Resume { name } => {
            let is_news = iam.set_account_suspended(&iam.operator(Some(&name)).await?, false).await?;
            say(format!("{name} {}.", if is_news { "is active again" } else { "was not suspended" }))
        }
        Command::ResetAcl { name } => {
            let is_news = iam.reset_address_lists(&iam.operator(Some(&name)).await?).await?;
            remind_of_seed(iam);
            say(format!(
                "{name} {}.",
                if is_news { "can be used from any address again" } else { "had no address list" }
            ))
        }
        Command::Delete { name, confirmation } => {
            let operator = iam.operator(Some(&name)).await?;
            let name = &operator.account().name;
            confirmation.ask(&format!("deletes the account {name} with its users and its audit trail"))?;
            let bar = progress::show("Deleting", "{human_pos} rows")?;
            iam.delete_account(&operator, &|rows| bar.set_position(rows)).await?;
            drop(bar);
            remind_of_seed(iam);
            say(format!("{name} is deleted."))
        }
    }
}

fn print_table(accounts: &[Account]) -> Result<()> {
    let width = accounts.iter().map(|account| account.name.as_str().chars().count()).fold(4, usize::max);
    say(format!("{:32}  {:width$}  {:10}  EXTERNAL TYPE", "ID", "NAME", "USER QUOTA"))?;
    accounts.iter().try_for_each(|account| {
        let quota = account.user_quota.map_or_else(|| "none".to_owned(), |quota| quota.to_string());
        // Scripts read the columns, so an active account has nothing after them.
        let status = Some(account.status).filter(|status| *status != AccountStatus::Active);
        let note = status.map(|status| format!("  ({})", status.as_str())).unwrap_or_default();
        say(format!("{}  {:width$}  {quota:10}  {}{note}", account.id, account.name, account.external_type))
    })
}
