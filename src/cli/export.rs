use std::io::{self, IsTerminal, Write};

use anyhow::Result;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::{
    files::export::{Encoder, Format},
    service::{Caller, Iam},
};

#[derive(clap::Args)]
pub struct Arguments {
    /// The form of the output
    #[arg(long, value_enum, default_value = "csv")]
    format: Format,
    /// Include password hashes; guard the file as you would the database
    #[arg(long)]
    with_password_hashes: bool,
}

pub async fn run(iam: &Iam, operator: &Caller, Arguments { format, with_password_hashes }: Arguments) -> Result<()> {
    let mut output = io::stdout().lock();
    let counter = if output.is_terminal() { ProgressBar::hidden() } else { ProgressBar::no_length() };
    let counter =
        counter.with_style(ProgressStyle::with_template("{human_pos} users")?).with_finish(ProgressFinish::AndClear);
    let (mut encoder, mut marker) = (Encoder::new(format, with_password_hashes), None);
    output.write_all(encoder.start().as_bytes())?;
    loop {
        let users = iam.export_users(operator, marker, with_password_hashes).await?;
        let Some(last) = users.last() else { break };
        marker = Some(last.id);
        output.write_all(&encoder.users(&users)?)?;
        counter.inc(users.len() as u64);
    }
    output.write_all(encoder.end().as_bytes())?;
    Ok(output.flush()?)
}
