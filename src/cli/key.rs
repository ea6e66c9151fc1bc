use anyhow::{Result, ensure};
use clap::Subcommand;

use super::{confirm::Confirmation, progress, say};
use crate::service::{Iam, Lost, Rotation};

#[derive(Subcommand)]
pub enum Command {
    /// Seal all secrets with a new key while the nodes serve; if it is cut short, run it again
    Rotate,
    /// Go on after the key was lost, without the access keys and MFA devices that it sealed
    Reset(Confirmation),
}

pub async fn run(iam: &Iam, command: Command) -> Result<()> {
    match command {
        Command::Rotate => rotate(iam).await,
        Command::Reset(confirmation) => reset(iam, &confirmation).await,
    }
}

async fn rotate(iam: &Iam) -> Result<()> {
    let bar = progress::show("Sealing anew", "{wide_bar} {human_pos}/{human_len}")?;
    let report = |done, total| {
        bar.set_length(total);
        bar.set_position(done);
    };
    let Rotation { resealed, old_key_file } = iam.rotate_sealing_key(&report).await?;
    drop(bar);
    say(match resealed {
        Some(count) => format!("The new key is in use, and the old one seals nothing any more. Values sealed anew: {count}."),
        None => "The next key was in use already, so this changed no key. To rotate once more, do as below and run this again.".into(),
    })?;
    match old_key_file {
        Some(path) => {
            say(format!("Earlier backups need the old key, which is now {}. Back up secret.key again.", path.display()))
        }
        None => {
            say("Now make next_secret_key the secret_key of every node. Keep the old key: earlier backups need it.")
        }
    }
}

async fn reset(iam: &Iam, confirmation: &Confirmation) -> Result<()> {
    ensure!(
        iam.has_lost_sealing_key().await?,
        "the sealing key is here and not lost; to change it, run `iamd key rotate`"
    );
    confirmation.ask("removes the access keys, MFA devices and waiting mail of every account")?;
    let Lost { access_keys, mfa_devices, messages } = iam.reset_sealing_key().await?;
    say(format!(
        "A new key is in use. Access keys removed: {access_keys}, MFA devices: {mfa_devices}, messages: {messages}."
    ))
}
