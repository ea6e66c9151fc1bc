//! The mail that a server with no SMTP server writes to its data folder.

use std::fs;

use super::{
    app::TestApp,
    client::{Client, Request},
    steps::Entity,
};

pub struct Mail(pub String);

impl Mail {
    pub fn link(&self) -> &str {
        self.0.lines().find(|line| line.starts_with("http")).unwrap_or_else(|| panic!("no link in {}", self.0))
    }

    pub fn link_path(&self) -> &str {
        &self.link()[self.link().find("/console/").unwrap()..]
    }
}

impl TestApp {
    /// Waits for the queue to empty, and takes all that was sent.
    pub async fn take_mail(&self) -> Vec<Mail> {
        self.wait_until("NOT EXISTS (SELECT FROM outbox)").await;
        let files = fs::read_dir(self.folder().join("data/mail")).into_iter().flatten();
        let take = |path| (Mail(fs::read_to_string(&path).unwrap()), fs::remove_file(&path).unwrap()).0;
        files.map(|file| take(file.unwrap().path())).collect()
    }

    /// The one mail that was sent since the last was taken.
    pub async fn next_mail(&self) -> Mail {
        let mut all = self.take_mail().await;
        assert_eq!(all.len(), 1, "not one mail");
        all.remove(0)
    }
}

impl Client {
    pub fn send_welcome(&self, user: &Entity) -> Request {
        self.request("POST", format!("/v3.0/OS-USER/users/{user}/welcome"))
    }
}
