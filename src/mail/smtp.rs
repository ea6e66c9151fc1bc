//! The SMTP server that `mail.smtp_url` names.
//!
//! No error quotes the URL: with one character unescaped, any part of it may be part of the password.

use std::{error::Error as _, time::Duration};

use anyhow::{Context, Result, anyhow, bail, ensure};
use lettre::{
    Message, SmtpTransport, Transport,
    transport::smtp::{
        Error, SMTP_PORT, SUBMISSION_PORT, SUBMISSIONS_PORT,
        authentication::Credentials,
        client::{Tls, TlsParameters},
        extension::ClientId,
    },
};
use percent_encoding::percent_decode_str;
use url::Url;

const TIMEOUT: Duration = Duration::from_secs(15);
const FORM: &str = "mail.smtp_url must look like smtps://user:password@host or smtp://user:password@host:587; in a \
                    user name or password, write / as %2F, ? as %3F, # as %23 and % as %25";

#[derive(Clone)]
pub struct Smtp {
    transport: SmtpTransport,
    encryption: Encryption,
}

#[derive(Clone, Copy, PartialEq)]
enum Encryption {
    None,
    StartTlsIfOffered,
    StartTls,
    /// From the first byte.
    Implicit,
}

impl Smtp {
    pub fn new(url: &str) -> Result<Self> {
        let url = Url::parse(url).ok().context(FORM)?;
        // An unescaped /, ? or # ends the host early, and leaves the @ behind it.
        ensure!(!url[url::Position::BeforePath..].contains('@'), FORM);
        let host = url.host_str().context(FORM)?.trim_matches(['[', ']']);
        let (encryption, default_port) = Encryption::read(&url)?;

        let parameters = || TlsParameters::new(host.to_owned()).context("cannot set up TLS for mail.smtp_url");
        let tls = match encryption {
            Encryption::None => Tls::None,
            Encryption::StartTlsIfOffered => Tls::Opportunistic(parameters()?),
            Encryption::StartTls => Tls::Required(parameters()?),
            Encryption::Implicit => Tls::Wrapper(parameters()?),
        };
        let port = url.port().unwrap_or(default_port);
        let mut transport = SmtpTransport::builder_dangerous(host).port(port).tls(tls).timeout(Some(TIMEOUT));
        if let Some(name) = Some(url.path().trim_matches('/')).filter(|name| !name.is_empty()) {
            transport = transport.hello_name(ClientId::Domain(name.to_owned()));
        }
        if let Some(password) = url.password() {
            let decode = |text| percent_decode_str(text).decode_utf8().ok().map(String::from).context(FORM);
            transport = transport.credentials(Credentials::new(decode(url.username())?, decode(password)?));
        }
        if let (Encryption::Implicit, SMTP_PORT | SUBMISSION_PORT) | (Encryption::StartTls, SUBMISSIONS_PORT) =
            (encryption, port)
        {
            tracing::warn!("mail.smtp_url is unlikely to work; {}", encryption.other_mode());
        }
        Ok(Self { transport: transport.build(), encryption })
    }

    pub fn send(&self, message: &Message) -> Result<()> {
        // The error's text already holds its causes.
        self.transport.send(message).map(drop).map_err(|error| match self.advice(&error) {
            Some(advice) => anyhow!("{error}; {advice}"),
            None => anyhow!("{error}"),
        })
    }

    /// lettre tells most of these apart by their text alone.
    fn advice(&self, error: &Error) -> Option<&'static str> {
        let text = error.to_string();
        let code = error.status().map(u16::from);
        let is_encrypted = matches!(self.encryption, Encryption::StartTls | Encryption::Implicit);
        let cause = error.source().and_then(|cause| cause.downcast_ref::<std::io::Error>()).map(std::io::Error::kind);
        Some(match code {
            Some(530 | 538) if !is_encrypted => {
                "the server wants TLS or a login; use smtp://user:password@host:587?tls=required in mail.smtp_url"
            }
            Some(530 | 535) => "check the user and the password in mail.smtp_url, and percent-encode both",
            Some(_) => return None,
            None if text.contains("STARTTLS is not supported") => {
                "in mail.smtp_url, use a port with STARTTLS, such as 587, or smtps:// and port 465; tls=none sends \
                 everything in clear, the password too"
            }
            None if text.contains("authentication mechanism") => {
                "the server offers neither PLAIN nor LOGIN here; in mail.smtp_url, use tls=required or remove the login"
            }
            None if text.contains("certificate") => {
                "the host in mail.smtp_url must be a name in the server's certificate, and its authority must be one \
                 of the system's or be in SSL_CERT_FILE"
            }
            None if cause == Some(std::io::ErrorKind::ConnectionRefused) => {
                "check the port in mail.smtp_url: smtps:// usually takes 465, and smtp:// 587 or 25"
            }
            None if text.contains("lookup") => "check the host in mail.smtp_url",
            None => self.encryption.other_mode(),
        })
    }
}

impl Encryption {
    /// With the port that goes with it.
    fn read(url: &Url) -> Result<(Self, u16)> {
        let asked = url.query_pairs().find(|(name, _)| name == "tls").map(|(_, value)| value);
        if url.query_pairs().any(|(name, _)| name != "tls") {
            tracing::warn!("mail.smtp_url has a parameter other than tls, which has no effect");
        }
        let has_password = url.password().is_some();
        Ok(match (url.scheme(), asked.as_deref()) {
            ("smtps", _) => (Self::Implicit, SUBMISSIONS_PORT),
            ("smtp", Some("required")) => (Self::StartTls, SUBMISSION_PORT),
            // Whoever is on the path can hide the offer of STARTTLS, and then read the password.
            ("smtp", Some("opportunistic")) if has_password => (Self::StartTls, SUBMISSION_PORT),
            ("smtp", Some("opportunistic")) => (Self::StartTlsIfOffered, SUBMISSION_PORT),
            ("smtp", None) if has_password => (Self::StartTls, SMTP_PORT),
            ("smtp", None | Some("none")) => (Self::None, SMTP_PORT),
            ("smtp", Some(_)) => bail!("tls in mail.smtp_url must be required, opportunistic or none"),
            _ => bail!(FORM),
        })
    }

    fn other_mode(self) -> &'static str {
        match self {
            Self::Implicit => {
                "if the port expects STARTTLS, as 587 and 25 do, use smtp://host:587?tls=required in mail.smtp_url"
            }
            _ => "if the port expects TLS from the start, as 465 does, use smtps:// in mail.smtp_url",
        }
    }
}
