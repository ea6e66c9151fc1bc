//! Seeds, the sandbox, and system roles from the settings.

mod agencies;
mod apply;
mod clock;
mod faults;
mod reset;
mod roles;
mod safety;
mod schema;
mod start;

use std::{fs, path::PathBuf};

use serde_json::json;
use tempfile::TempPath;

use crate::support::{Builder, Client, Key, Outcome, Reply, Scheme, TestApp, password_login};

const ACME: &str = "0a1b2c3d4e5f60718293a4b5c6d7e8f9";
const INES: &str = "11111111111111111111111111111111";
const TOTP_SECRET: &str = "JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP";

fn example(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "examples", name].iter().collect()
}

fn example_seed() -> String {
    fs::read_to_string(example("seed.toml")).unwrap()
}

/// A file that lasts as long as this value.
fn file(text: impl AsRef<[u8]>) -> TempPath {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    fs::write(&path, text).unwrap();
    path
}

fn sandbox() -> Builder {
    TestApp::builder().set("IAMD_SANDBOX", true)
}

async fn seeded_sandbox() -> TestApp {
    sandbox().set("IAMD_SEED", example("seed.toml").display()).start().await
}

impl TestApp {
    async fn apply(&self, seed: impl AsRef<[u8]>) -> Outcome {
        fs::write(self.folder().join("seed.toml"), seed).unwrap();
        self.command(&["apply", "seed.toml"]).await
    }

    async fn try_acme(&self, name: &str, password: &str) -> Reply {
        self.anonymous().post("/v3/auth/tokens", password_login("acme", name, password)).await
    }

    async fn acme_admin(&self) -> Client {
        self.client_of(&self.try_acme("admin", "Admin-pass-1").await)
    }

    /// The owner of the example's account, with the example's access key.
    fn signer(&self) -> Client {
        self.anonymous().with_key(&seeded_key(), Scheme::Huawei)
    }

    async fn reset(&self) {
        self.anonymous().request("POST", "/iamd/sandbox/reset").await.assert_status(204);
    }

    async fn move_clock(&self, seconds: i64) -> Reply {
        self.anonymous().post("/iamd/sandbox/clock", json!({"advance_seconds": seconds})).await
    }
}

fn seeded_key() -> Key {
    Key { access: "SEEDEDACCESSKEY00001".into(), secret: "seededsecretkey0000000000000000000000001".into() }
}

/// The faults that a refusal lists, each with its line.
#[track_caller]
fn faults_of(outcome: &Outcome) -> Vec<(usize, &str)> {
    assert_eq!((outcome.code, outcome.stdout.as_str()), (Some(1), ""), "{outcome:#?}");
    let faults = outcome.stderr.lines().filter_map(|line| line.strip_prefix("  line ")?.split_once(": "));
    faults.map(|(line, message)| (line.parse().unwrap(), message)).collect()
}
