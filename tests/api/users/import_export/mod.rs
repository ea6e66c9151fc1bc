//! `iamd user import` and `iamd user export`.

mod export;
mod faults;
mod import;
mod passwords;

use serde_json::Value;

use crate::support::{ACCOUNT, Outcome, TestApp};

async fn import(app: &TestApp, file: &str) -> Outcome {
    app.command(&["user", "import", "-", "--account", ACCOUNT]).input(file).await
}

async fn dry_run(app: &TestApp, file: &str) -> Outcome {
    app.command(&["user", "import", "-", "--dry-run"]).input(file).await
}

async fn export(app: &TestApp, options: &[&str]) -> String {
    app.command(&[&["user", "export", "--account", ACCOUNT], options].concat()).await.assert_success().to_owned()
}

/// A user as the API shows one.
async fn shown(app: &TestApp, name: &str) -> Value {
    let admin = app.admin();
    admin.show_user(&admin.find("users", name).await).await
}

async fn groups_of(app: &TestApp, name: &str) -> Vec<String> {
    let user = app.admin().find("users", name).await;
    let mut names = app.admin().get(format!("/v3/users/{user}/groups")).await.names("groups");
    names.sort();
    names
}

/// A file of more users than go into one statement.
fn crowd() -> String {
    (0..2100).fold("name,groups\n".to_owned(), |file, number| file + &format!("user-{number},staff\n"))
}
