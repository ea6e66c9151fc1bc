//! The real binary, run to its end.

use std::{
    collections::BTreeMap,
    fs,
    io::{Read, Seek, Write},
    path::Path,
    process,
    time::Duration,
};

use futures_util::future::LocalBoxFuture;

/// Runs when awaited.
pub struct Command {
    process: process::Command,
    input: Vec<u8>,
}

impl Command {
    pub(super) fn new(arguments: &[&str], env: &BTreeMap<String, String>, folder: &Path) -> Self {
        let mut process = process::Command::new(env!("CARGO_BIN_EXE_iamd"));
        process.args(arguments).env_clear().envs(env).env("HOME", folder).current_dir(folder);
        Self { process, input: Vec::new() }
    }

    pub fn set(mut self, variable: &str, value: &str) -> Self {
        self.process.env(variable, value);
        self
    }

    pub fn input(self, input: impl Into<Vec<u8>>) -> Self {
        Self { input: input.into(), ..self }
    }

    async fn run(mut self) -> Outcome {
        // Files, not pipes, so that neither side waits for the other to read.
        let [mut stdin, stdout, stderr] = [(); 3].map(|()| tempfile::tempfile().unwrap());
        stdin.write_all(&self.input).and_then(|()| stdin.rewind()).unwrap();
        self.process.stdin(stdin).stdout(stdout.try_clone().unwrap()).stderr(stderr.try_clone().unwrap());
        let mut child = self.process.spawn().unwrap();
        for _ in 0..6000 {
            if let Some(status) = child.try_wait().unwrap() {
                return Outcome { code: status.code(), stdout: read(stdout), stderr: read(stderr) };
            }
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        child.kill().and_then(|()| child.wait()).unwrap();
        panic!("{:?} did not end: {}", self.process.get_args(), read(stderr));
    }
}

impl IntoFuture for Command {
    type Output = Outcome;
    type IntoFuture = LocalBoxFuture<'static, Outcome>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(self.run())
    }
}

fn read(mut file: fs::File) -> String {
    let mut text = String::new();
    file.rewind().and_then(|()| file.read_to_string(&mut text)).unwrap();
    text
}

#[derive(Debug)]
pub struct Outcome {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    /// Returns what was printed.
    #[track_caller]
    pub fn assert_success(&self) -> &str {
        assert_eq!(self.code, Some(0), "{self:#?}");
        &self.stdout
    }

    /// A non-zero exit, and one line that names the culprit.
    #[track_caller]
    pub fn assert_refusal(&self, culprit: &str) {
        assert!(self.code.is_some_and(|code| code != 0) && !self.stderr.contains("panicked"), "{self:#?}");
        assert_eq!(self.stderr.lines().count(), 1, "{self:#?}");
        assert!(self.stderr.to_lowercase().contains(&culprit.to_lowercase()), "{culprit} is not named: {self:#?}");
    }
}
