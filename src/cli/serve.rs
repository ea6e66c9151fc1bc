use anyhow::Result;
use secrecy::ExposeSecret;
use serde_json::json;
use tokio::signal::unix::{SignalKind, signal};

use super::say;
use crate::{model::clock::Clock, server::Server, service::NewAccount, settings::Settings};

pub async fn run(settings: Settings) -> Result<()> {
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let mut asked_to_stop = async || tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} };

    let server = tokio::select! {
        server = Server::start(settings, Clock::system()) => server?,
        () = asked_to_stop() => return Ok(()),
    };

    tracing::info!(address = %server.address(), version = env!("CARGO_PKG_VERSION"), "listening");
    say(greeting(&server))?;

    asked_to_stop().await;
    tracing::info!("stopping once the requests in flight are answered");
    server.stop().await;
    Ok(())
}

fn greeting(server: &Server) -> String {
    let settings = server.settings();
    let url = settings.server.configured_url(server.address());
    let mut text =
        format!("iamd is ready.\n\n  URL:         {url}\n  Console:     {url}/console\n  API docs:    {url}/docs\n");
    if let Ok(dir) = settings.data_dir() {
        text += &format!("  Data folder: {}\n", dir.display());
    }
    if settings.sandbox {
        text += &format!(
            "  Sandbox:     this is a sandbox for tests; anyone who can reach it can reset it and read its mail\n  \
             Mail:        not sent, but listed at {url}/iamd/sandbox/mail\n"
        );
    } else if let (None, Ok(dir)) = (&settings.mail.smtp_url, settings.mail_dir()) {
        text += &format!(
            "  Mail:        not sent, but written as .eml files to {} (mail.smtp_url is not set)\n",
            dir.display()
        );
    }
    text + &server.first_account().map(|account| first_steps(account, &url)).unwrap_or_default()
}

/// Not through the log, which may be shipped elsewhere.
fn first_steps(NewAccount { account, owner, generated_password }: &NewAccount, url: &str) -> String {
    let (password, note) = match generated_password {
        Some(password) => (password.expose_secret(), "  (shown this once)"),
        None => ("YOUR_PASSWORD", ""),
    };
    let shown = if generated_password.is_some() { password } else { "as in IAMD_BOOTSTRAP__PASSWORD" };
    let user = json!({"name": owner.name, "password": password, "domain": {"name": account.name}});
    let login = json!({"auth": {"identity": {"methods": ["password"], "password": {"user": user}}}});
    let login = login.to_string().replace('\'', r"'\''");
    format!(
        r#"  Account:     {}
  User:        {}
  Password:    {shown}{note}

Get a token, then modify a user:

  TOKEN=$(curl -si {url}/v3/auth/tokens -d '{login}' | tr -d '\r' | sed -n 's/^x-subject-token: //p')
  curl -X PUT {url}/v3.0/OS-USER/users/{} -H "X-Auth-Token: $TOKEN" -d '{{"user": {{"description": "Hello"}}}}'
"#,
        account.name, owner.name, owner.id
    )
}
