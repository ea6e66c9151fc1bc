//! A real server on a port and a database of its own.

use std::{cell::OnceCell, collections::BTreeMap, net::TcpListener, path::Path, rc::Rc, time::Duration};

use chrono::{DateTime, TimeDelta, Utc};
use iamd::{Server, Settings};
use sqlx::{AssertSqlSafe, Connection, PgConnection, Row};
use tempfile::TempDir;

use super::{
    client::{Client, Session},
    clock::TestClock,
    cluster::TestDatabase,
    command::Command,
    reply::Reply,
    steps::password_login,
};

pub const ACCOUNT: &str = "default";
pub const OWNER: &str = "admin";
pub const OWNER_PASSWORD: &str = "Owner-Passw0rd";

const SETTINGS: [(&str, &str); 10] = [
    ("IAMD_SERVER__LISTEN", "127.0.0.1:0"),
    ("IAMD_SERVER__WORKERS", "1"),
    ("IAMD_SERVER__CLIENT_TIMEOUT_SECONDS", "60"),
    ("IAMD_DATABASE__POOL_SIZE", "8"),
    ("IAMD_DATABASE__TIMEOUT_MS", "60000"),
    ("IAMD_PASSWORDS__ARGON2_MEMORY_KIB", "64"),
    ("IAMD_PASSWORDS__ARGON2_PASSES", "1"),
    ("IAMD_PASSWORDS__HASHING_THREADS", "2"),
    ("IAMD_SECRET_KEY", "the sealing key of the test suite, and of nothing else"),
    ("IAMD_BOOTSTRAP__PASSWORD", OWNER_PASSWORD),
];

#[derive(Clone)]
pub struct Builder {
    env: BTreeMap<String, String>,
    clock: TestClock,
    database: Option<Rc<TestDatabase>>,
    data_dir: Rc<TempDir>,
}

impl Builder {
    /// Sets an `IAMD_*` variable. An empty value unsets it.
    pub fn set(mut self, variable: &str, value: impl ToString) -> Self {
        self.env.insert(variable.to_owned(), value.to_string());
        self
    }

    /// For tests of races: requests run on several threads and connections, and no two see the same time.
    pub fn parallel(mut self) -> Self {
        self.clock.tick = TimeDelta::microseconds(1);
        self.set("IAMD_SERVER__WORKERS", 2).set("IAMD_DATABASE__POOL_SIZE", 16)
    }

    pub fn database(mut self, database: TestDatabase) -> Self {
        let url = database.url();
        self.database = Some(Rc::new(database));
        self.set("IAMD_DATABASE__URL", url)
    }

    /// Starts the server and logs its owner in.
    pub async fn start(self) -> TestApp {
        let app = self.start_without_login().await;
        let owner = app.login(OWNER, OWNER_PASSWORD).await;
        app.0.owner.get_or_init(|| owner.session);
        app
    }

    pub async fn start_without_login(mut self) -> TestApp {
        if self.database.is_none() {
            self = self.database(TestDatabase::create().await);
        }
        let settings = Settings::load(None, self.env.clone()).expect("the settings are refused");
        let server = Server::start(settings, self.clock.for_server()).await.expect("the server does not start");
        let http = reqwest::Client::builder()
            .no_proxy()
            .redirect(reqwest::redirect::Policy::none())
            .timeout(Duration::from_secs(120))
            .pool_idle_timeout(Duration::from_secs(1));
        TestApp(Rc::new(Running { http: http.build().unwrap(), server, owner: OnceCell::new(), setup: self }))
    }

    /// The real binary with these settings. It goes by the wall clock.
    pub fn command(&self, arguments: &[&str]) -> Command {
        Command::new(arguments, &self.env, self.data_dir.path())
    }
}

/// The server stops when the last handle, or the last of its clients, is dropped.
#[derive(Clone)]
pub struct TestApp(Rc<Running>);

// Dropped in this order: connections, server, database.
struct Running {
    http: reqwest::Client,
    server: Server,
    owner: OnceCell<Session>,
    setup: Builder,
}

impl TestApp {
    pub async fn start() -> Self {
        Self::builder().start().await
    }

    pub fn builder() -> Builder {
        let data_dir = Rc::new(TempDir::with_prefix("iamd-test-").unwrap());
        let env = SETTINGS.map(|(variable, value)| (variable.to_owned(), value.to_owned())).into();
        let builder = Builder { env, clock: TestClock::new(), database: None, data_dir: data_dir.clone() };
        builder.set("IAMD_DATA_DIR", data_dir.path().join("data").display())
    }

    /// A further server with this one's database, clock and settings.
    pub fn another_node(&self) -> Builder {
        self.0.setup.clone()
    }

    pub fn address(&self) -> String {
        self.0.server.address().to_string()
    }

    pub fn url(&self, path: impl std::fmt::Display) -> String {
        format!("http://{}{path}", self.address())
    }

    /// The folder in which commands run.
    pub fn folder(&self) -> &Path {
        self.0.setup.data_dir.path()
    }

    pub fn database_url(&self) -> &str {
        &self.0.setup.env["IAMD_DATABASE__URL"]
    }

    pub(super) fn http(&self) -> &reqwest::Client {
        &self.0.http
    }

    pub fn now(&self) -> DateTime<Utc> {
        self.0.setup.clock.now()
    }

    pub fn advance(&self, time: TimeDelta) {
        self.0.setup.clock.advance(time);
    }

    pub fn anonymous(&self) -> Client {
        Client { app: self.clone(), session: Session::default() }
    }

    /// The owner, with the token from the start. After a day on the clock, use `fresh_admin`.
    pub fn admin(&self) -> Client {
        Client { app: self.clone(), session: self.0.owner.get().expect("the owner was not logged in").clone() }
    }

    pub async fn fresh_admin(&self) -> Client {
        self.login(OWNER, OWNER_PASSWORD).await
    }

    pub async fn try_login(&self, name: &str, password: &str) -> Reply {
        self.anonymous().post("/v3/auth/tokens", password_login(ACCOUNT, name, password)).await
    }

    pub async fn login(&self, name: &str, password: &str) -> Client {
        self.client_of(&self.try_login(name, password).await)
    }

    /// The client that holds the token of a successful login.
    #[track_caller]
    pub fn client_of(&self, login: &Reply) -> Client {
        Client { app: self.clone(), session: Session::of(login) }
    }

    /// Creates a further account, as an operator would, and logs its owner in.
    pub async fn create_account(&self, name: &str) -> Client {
        self.command(&["account", "create", name, "--password-stdin"]).input(OWNER_PASSWORD).await.assert_success();
        self.client_of(&self.anonymous().post("/v3/auth/tokens", password_login(name, OWNER, OWNER_PASSWORD)).await)
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        self.0.setup.command(arguments)
    }

    pub async fn connect(&self) -> PgConnection {
        PgConnection::connect(self.database_url()).await.unwrap()
    }

    /// Runs SQL behind the server's back. Returns the first column, which must be text.
    pub async fn sql(&self, statements: &str) -> Vec<String> {
        let mut connection = self.connect().await;
        let rows = sqlx::raw_sql(AssertSqlSafe(statements)).fetch_all(&mut connection).await.unwrap();
        connection.close().await.unwrap();
        rows.iter().map(|row| row.get(0)).collect()
    }

    /// Waits for work in the background to make an SQL condition true.
    pub async fn wait_until(&self, condition: &str) {
        let (mut connection, select) = (self.connect().await, format!("SELECT ({condition})::text"));
        for _ in 0..6000 {
            let rows = sqlx::raw_sql(AssertSqlSafe(&*select)).fetch_all(&mut connection).await.unwrap();
            if rows.iter().map(|row| row.get::<Option<&str>, _>(0)).eq([Some("true")]) {
                return connection.close().await.unwrap();
            }
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        panic!("never true: {condition}");
    }

    /// Every row of every table: what someone who stole the database would have.
    pub async fn stored_text(&self) -> String {
        let select = "SELECT format('SELECT t::text FROM %I t', tablename) FROM pg_tables WHERE schemaname = 'public'";
        self.sql(&(self.sql(select).await.join(" UNION ALL ") + " ORDER BY 1")).await.join("\n")
    }
}

/// For a listener whose port cannot be asked for afterwards.
pub fn free_address() -> String {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string()
}
