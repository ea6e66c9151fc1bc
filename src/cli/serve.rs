use anyhow::Result;
use secrecy::ExposeSecret;
use serde_json::json;
use tokio::signal::unix::{SignalKind, signal};

use super::say;
use crate::{model::clock::Clock, server::Server, service::NewAccount, settings::Settings};

pub async fn run(settings: Settings) -> Result<()> {
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let mut asked_to_stop = async || tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} };

    let (public_url, scheme) = (settings.server.public_url.as_ref().map(|url| url.0.clone()), settings.server.scheme());
    let uses_data_dir = settings.database.url.is_none() || settings.secret_key.is_none();
    let data_dir = uses_data_dir.then(|| settings.data_dir()).transpose()?;
    let server = tokio::select! {
        server = Server::start(settings, Clock::system()) => server?,
        () = asked_to_stop() => return Ok(()),
    };

    let url = public_url.unwrap_or_else(|| format!("{scheme}://{}", crate::settings::reachable(server.address())));
    tracing::info!(address = %server.address(), version = env!("CARGO_PKG_VERSION"), "listening");
    say(format!("iamd is ready.\n\n  URL:         {url}\n  API docs:    {url}/docs"))?;
    data_dir.map_or(Ok(()), |dir| say(format!("  Data folder: {}", dir.display())))?;
    server.first_account().map_or(Ok(()), |account| say(first_steps(account, &url)))?;

    asked_to_stop().await;
    tracing::info!("stopping once the requests in flight are answered");
    server.stop().await;
    Ok(())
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
