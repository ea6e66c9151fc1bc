use anyhow::Result;
use clap::{ArgGroup, Subcommand};

use super::{password, say};
use crate::{
    model::accounts::{Account, AccountChange},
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
        Command::Set { name, user_quota, external_type } => {
            let change = AccountChange { user_quota: user_quota.map(|quota| quota.0), external_type };
            print_table(&[iam.update_account(&iam.operator(Some(&name)).await?, change).await?])
        }
    }
}

fn print_table(accounts: &[Account]) -> Result<()> {
    let width = accounts.iter().map(|account| account.name.as_str().chars().count()).fold(4, usize::max);
    say(format!("{:32}  {:width$}  {:10}  EXTERNAL TYPE", "ID", "NAME", "USER QUOTA"))?;
    accounts.iter().try_for_each(|account| {
        let quota = account.user_quota.map_or_else(|| "none".to_owned(), |quota| quota.to_string());
        say(format!("{}  {:width$}  {quota:10}  {}", account.id, account.name, account.external_type))
    })
}
