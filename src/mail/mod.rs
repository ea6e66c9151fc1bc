//! Hands an e-mail message to an SMTP server, or with none configured writes it to a file.

mod smtp;

use std::{
    fs::{self, File},
    io::Write,
    os::unix::fs::{DirBuilderExt, OpenOptionsExt},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use lettre::{
    Address, Message,
    address::Envelope,
    message::{
        Body, Mailbox,
        header::{ContentTransferEncoding, ContentType, MIME_VERSION_1_0},
    },
};
use secrecy::ExposeSecret;

use self::smtp::Smtp;
use crate::{
    model::{clock::Time, ids::MailId, mail::EmailMessage},
    settings::Settings,
};

#[derive(Clone)]
pub struct Mailer {
    from: Mailbox,
    destination: Destination,
}

#[derive(Clone)]
enum Destination {
    Smtp(Box<Smtp>),
    Folder(PathBuf),
}

impl Mailer {
    pub fn new(settings: &Settings) -> Result<Self> {
        let destination = match &settings.mail.smtp_url {
            Some(url) => Destination::Smtp(Box::new(Smtp::new(url.expose_secret())?)),
            None => Destination::Folder(settings.mail_dir()?),
        };
        let from = settings.mail.from.parse().context("mail.from must look like Name <name@example.org>")?;
        Ok(Self { from, destination })
    }

    pub fn can_address(email: &str) -> bool {
        email.parse::<Address>().is_ok()
    }

    pub async fn send(&self, id: MailId, email: &EmailMessage, now: Time) -> Result<()> {
        let (message, destination) = (self.compose(id, email, now)?, self.destination.clone());
        // A plain thread, which unlike the runtime's own does not hold up a shutdown. The mail stays queued.
        let (report, outcome) = tokio::sync::oneshot::channel();
        std::thread::Builder::new().name("mail".to_owned()).spawn(move || {
            report.send(match destination {
                Destination::Smtp(smtp) => smtp.send(&message),
                Destination::Folder(dir) => {
                    write_file(&dir, id, &message).with_context(|| format!("cannot write to {}", dir.display()))
                }
            })
        })?;
        outcome.await?
    }

    fn compose(&self, id: MailId, email: &EmailMessage, now: Time) -> Result<Message> {
        let to: Address = email.to.parse()?;
        // As it is: quoted-printable would break the link across lines for someone who reads the file.
        let encoding =
            if email.body.is_ascii() { ContentTransferEncoding::SevenBit } else { ContentTransferEncoding::EightBit };
        let body = Body::dangerous_pre_encoded(email.body.replace('\n', "\r\n").into_bytes(), encoding);
        let message = Message::builder()
            .envelope(Envelope::new(Some(self.from.email.clone()), vec![to.clone()])?)
            .from(self.from.clone())
            .to(to.into())
            .subject(&email.subject)
            .date(now.into())
            .message_id(Some(format!("<{id}@{}>", self.from.email.domain())))
            .header(MIME_VERSION_1_0)
            .header(ContentType::TEXT_PLAIN);
        Ok(message.body(body)?)
    }
}

/// Renamed into place, so that whoever watches the folder sees whole files only.
fn write_file(dir: &Path, id: MailId, message: &Message) -> std::io::Result<()> {
    fs::DirBuilder::new().recursive(true).mode(0o700).create(dir)?;
    let draft = dir.join(format!(".{id}"));
    let mut file = File::options().write(true).create(true).truncate(true).mode(0o600).open(&draft)?;
    file.write_all(&message.formatted())?;
    file.sync_all()?;
    fs::rename(draft, dir.join(format!("{id}.eml")))?;
    File::open(dir)?.sync_all()
}
