//! One PostgreSQL server for the test process, and a database of its own for each test.

use std::env::{self, VarError};
use std::ffi::OsStr;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{LazyLock, Mutex};
use std::thread;

use iamd::Postgres;
use sqlx::{AssertSqlSafe, Connection, PgConnection};
use testcontainers::bollard::models::PortBinding;
use testcontainers::runners::SyncRunner;
use testcontainers::{GenericImage, ImageExt};
use url::Url;

/// An empty database, dropped with this value.
pub struct TestDatabase {
    name: String,
}

impl TestDatabase {
    pub async fn create() -> Self {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let name = format!("test_{}", COUNT.fetch_add(1, Ordering::Relaxed));
        let created = administer(format!("CREATE DATABASE {name}")).await;
        created.expect("cannot create a test database");
        Self { name }
    }

    pub fn url(&self) -> String {
        let mut url = cluster().url.clone();
        url.set_path(&self.name);
        url.into()
    }
}

impl Drop for TestDatabase {
    fn drop(&mut self) {
        let statement = format!("DROP DATABASE IF EXISTS {} WITH (FORCE)", self.name);
        let dropped = outside_runtime(|| block_on(administer(statement)));
        if !thread::panicking() {
            dropped.expect("cannot drop a test database");
        }
    }
}

/// The folder of `psql` and `pg_dump`. These are the host's, also when the server is in a container.
pub fn bin_dir() -> PathBuf {
    cluster().bin_dir.clone().unwrap_or_else(|| {
        let path = env::var_os("PATH").unwrap_or_default();
        let found = env::split_paths(&path).find(|dir| dir.join("pg_dump").is_file());
        found.expect("pg_dump is not on PATH")
    })
}

/// A temporary folder. However the test process ends, the folder goes, and so does any PostgreSQL
/// that was left running in it.
pub struct ScratchDir {
    path: PathBuf,
    _janitor: Janitor,
}

impl ScratchDir {
    pub fn create() -> Self {
        const CLEAN_UP: &str = r#"
            for attempt in $(seq 100); do
                pids=$(find "$0" -name postmaster.pid -exec head -n1 {} \; | grep -x '[0-9]*')
                [ -n "$pids" ] && kill -QUIT $pids || { rm -rf "$0" && exit; }
                sleep 0.05
            done
            rm -rf "$0""#;
        let dir = tempfile::TempDir::with_prefix_in("iamd-test-", scratch_root());
        let path = dir.expect("cannot create a temporary folder").keep();
        let _janitor = Janitor::hire(CLEAN_UP, path.as_os_str());
        Self { path, _janitor }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }
}

/// Memory, if there is room: initdb and every `DROP DATABASE` call fsync hundreds of times.
fn scratch_root() -> PathBuf {
    const MEMORY: &str = "/dev/shm";
    let roomy = rustix::fs::statvfs(MEMORY).is_ok_and(|fs| fs.f_bavail * fs.f_frsize > 4 << 30);
    if roomy && env::var_os("TMPDIR").is_none() { MEMORY.into() } else { env::temp_dir() }
}

/// A shell that runs a script when this value is dropped or this process dies, even by `kill -9`.
struct Janitor(Child);

impl Janitor {
    fn hire(script: &str, subject: &OsStr) -> Self {
        let shell = Command::new("sh")
            .args(["-c", &format!("read -r until_closed; {script}")])
            .arg(subject)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .process_group(0)
            .spawn();
        Self(shell.expect("cannot start sh"))
    }
}

impl Drop for Janitor {
    fn drop(&mut self) {
        // Waiting closes the shell's input.
        self.0.wait().expect("cannot wait for sh");
    }
}

struct Cluster {
    url: Url,
    bin_dir: Option<PathBuf>,
    /// What keeps the server running.
    owner: Mutex<Option<Box<dyn Send>>>,
}

static CLUSTER: LazyLock<anyhow::Result<Cluster>> = LazyLock::new(|| {
    let cluster = outside_runtime(|| match env::var("IAMD_TEST_DATABASE").as_deref() {
        Err(VarError::NotPresent) => start_embedded(),
        Ok("container") => start_container(),
        other => anyhow::bail!("IAMD_TEST_DATABASE must be unset or `container`: {other:?}"),
    })?;
    // A static is never dropped, and a janitor alone would finish after `cargo test` has returned.
    shutdown_hooks::add_shutdown_hook(stop_cluster);
    Ok(cluster)
});

fn cluster() -> &'static Cluster {
    (CLUSTER.as_ref()).unwrap_or_else(|error| panic!("no PostgreSQL for the tests: {error:#}"))
}

extern "C" fn stop_cluster() {
    let owner = cluster().owner.lock().unwrap().take();
    // The exiting thread has lost its thread-local storage already.
    outside_runtime(|| drop(owner));
}

fn start_embedded() -> anyhow::Result<Cluster> {
    let dir = ScratchDir::create();
    let postgres = Postgres::start(dir.path())?;
    Ok(Cluster {
        url: postgres.url().parse()?,
        bin_dir: Some(postgres.bin_dir().to_owned()),
        owner: Mutex::new(Some(Box::new((postgres, dir)))),
    })
}

fn start_container() -> anyhow::Result<Cluster> {
    let image = env::var("IAMD_TEST_POSTGRES_IMAGE").unwrap_or_else(|_| "postgres:17".to_owned());
    // A colon before the last slash belongs to a registry's port.
    let tagged = image.rsplit_once(':').filter(|(_, tag)| !tag.contains('/'));
    let (repository, tag) = tagged.unwrap_or((&image, "latest"));
    let name = format!("iamd-test-{:016x}", rand::random::<u64>());
    let password = format!("{:032x}", rand::random::<u128>());

    let janitor = Janitor::hire(r#"docker rm --force --volumes "$0""#, name.as_ref());
    let container = GenericImage::new(repository, tag)
        .with_container_name(name)
        .with_env_var("POSTGRES_USER", "iamd")
        .with_env_var("POSTGRES_PASSWORD", &password)
        .with_env_var("POSTGRES_DB", "iamd")
        // In a debug build, SCRAM takes longer for each connection than most tests do. The port is on loopback.
        .with_env_var("POSTGRES_HOST_AUTH_METHOD", "password")
        .with_cmd(["postgres", "-c", "max_connections=200"])
        .with_mapped_port(0, 5432.into())
        .with_host_config_modifier(|config| {
            let loopback = PortBinding { host_ip: Some("127.0.0.1".to_owned()), host_port: None };
            config.publish_all_ports = Some(false);
            config.port_bindings = Some([("5432/tcp".to_owned(), Some(vec![loopback]))].into());
        })
        .start()?;
    let port = container.get_host_port_ipv4(5432)?;
    let url = format!("postgres://iamd:{password}@127.0.0.1:{port}/iamd");
    block_on(wait_until_ready(&url))?;
    Ok(Cluster { url: url.parse()?, bin_dir: None, owner: Mutex::new(Some(Box::new((container, janitor)))) })
}

/// The image's log says "ready" twice, but only the final server listens on TCP.
async fn wait_until_ready(url: &str) -> sqlx::Result<()> {
    for _ in 0..600 {
        if let Ok(connection) = PgConnection::connect(url).await {
            return connection.close().await;
        }
        tokio::time::sleep(std::time::Duration::from_millis(100)).await;
    }
    PgConnection::connect(url).await?.close().await
}

async fn administer(statement: String) -> sqlx::Result<()> {
    let mut connection = PgConnection::connect(cluster().url.as_str()).await?;
    let statement = sqlx::raw_sql(AssertSqlSafe(statement));
    statement.execute(&mut connection).await?;
    connection.close().await
}

/// A runtime cannot be started on the thread of a test that runs in one.
fn outside_runtime<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    thread::scope(|scope| scope.spawn(work).join().unwrap())
}

fn block_on<T>(future: impl Future<Output = T>) -> T {
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    runtime.enable_all().build().unwrap().block_on(future)
}
