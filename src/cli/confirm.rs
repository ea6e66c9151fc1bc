//! Asking before what cannot be undone.

use std::io::{self, IsTerminal};

use anyhow::{Result, ensure};

#[derive(clap::Args)]
pub struct Confirmation {
    /// Do not ask; needed without a terminal
    #[arg(long)]
    yes: bool,
}

impl Confirmation {
    /// `consequence` reads after "This", as in "deletes the account".
    pub fn ask(&self, consequence: &str) -> Result<()> {
        if self.yes {
            return Ok(());
        }
        ensure!(io::stdin().is_terminal(), "this {consequence}, which cannot be undone; pass --yes to go on");
        eprint!("This {consequence}, which cannot be undone. Go on? [y/N] ");
        let mut answer = String::new();
        io::stdin().read_line(&mut answer)?;
        ensure!(["y", "yes"].contains(&answer.trim().to_lowercase().as_str()), "nothing was changed");
        Ok(())
    }
}
