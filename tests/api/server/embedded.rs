//! The PostgreSQL that iamd runs when it is given none.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::Command;
use std::thread;

use iamd::Postgres;
use rustix::process::{Pid, Signal, getpgid, getpid, kill_process};
use sqlx::{Connection, PgConnection};

use crate::support::cluster::{ScratchDir, TestDatabase, bin_dir};

fn psql(bin_dir: &Path, url: &str, sql: &str) -> Result<String, String> {
    let mut psql = Command::new(bin_dir.join("psql"));
    let output = psql.args(["-XAtq", "-c", sql, url]).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap().trim().to_owned();
    if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
}

fn query(postgres: &Postgres, sql: &str) -> String {
    psql(postgres.bin_dir(), &postgres.url(), sql).unwrap()
}

fn pid(text: &str) -> Pid {
    Pid::from_raw(text.parse().unwrap()).unwrap()
}

fn postmaster(data_dir: &Path) -> Option<Pid> {
    let text = fs::read_to_string(data_dir.join("postgres/postmaster.pid")).ok()?;
    text.lines().next().map(pid)
}

fn refusal(data_dir: &Path) -> String {
    let error = format!("{:#}", Postgres::start(data_dir).unwrap_err());
    assert_eq!(error.lines().count(), 1, "{error}");
    error
}

#[test]
fn the_database_is_durable_and_private() {
    let dir = ScratchDir::create();
    let data = dir.path().join("new/data");
    drop(Postgres::start(&data).unwrap());
    let overrides = "fsync = off\nlisten_addresses = 'localhost'";
    fs::write(data.join("postgres/postgresql.auto.conf"), overrides).unwrap();

    let postgres = Postgres::start(&data).unwrap();

    for (setting, value) in [
        ("fsync", "on"),
        ("synchronous_commit", "on"),
        ("data_checksums", "on"),
        ("server_encoding", "UTF8"),
        ("listen_addresses", ""),
    ] {
        assert_eq!(query(&postgres, &format!("SHOW {setting}")), value);
    }
    let locale = "SELECT datname, datcollate FROM pg_database WHERE datname = current_database()";
    assert_eq!(query(&postgres, locale), "iamd|C");
    for name in ["", "postgres", "postgres/.s.PGSQL.5432", "postgres.log"] {
        let mode = data.join(name).metadata().unwrap().mode();
        assert_eq!(mode & 0o077, 0, "{name} is open to others");
    }
    let server = postmaster(&data).unwrap();
    assert_eq!(getpgid(Some(server)), Ok(server), "Ctrl-C would reach it");
}

#[test]
fn the_first_in_starts_the_server_and_the_last_out_stops_it() {
    let dir = ScratchDir::create();
    let start = || Postgres::start(dir.path()).unwrap();
    let [first, second] =
        thread::scope(|scope| [scope.spawn(start), scope.spawn(start)].map(|racer| racer.join().unwrap()));
    let server = postmaster(dir.path());
    let third = start();
    assert_eq!(first.url(), third.url());

    drop((first, second));
    assert_eq!(query(&third, "SELECT 1"), "1");
    assert!(!third.revive().unwrap());
    assert_eq!(postmaster(dir.path()), server);

    drop(third);
    assert_eq!(postmaster(dir.path()), None);
}

#[test]
fn a_killed_server_is_revived_with_its_data() {
    let dir = ScratchDir::create();
    let parent = Postgres::start(dir.path()).unwrap();
    let guest = Postgres::start(dir.path()).unwrap();
    query(&parent, "CREATE TABLE kept AS SELECT 7 AS n");
    assert!(!parent.revive().unwrap());

    // The guest goes first: to it, the dead postmaster is a zombie that it cannot collect.
    for reviver in [&guest, &parent] {
        kill_process(postmaster(dir.path()).unwrap(), Signal::KILL).unwrap();
        while !reviver.revive().unwrap() {
            thread::yield_now();
        }
        assert_eq!(query(reviver, "TABLE kept"), "7");
        assert!(!parent.revive().unwrap() && !guest.revive().unwrap());
    }
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn stray_processes_do_not_block_a_revival() {
    let dir = ScratchDir::create();
    let postgres = Postgres::start(dir.path()).unwrap();
    let mut connection = PgConnection::connect(&postgres.url()).await.unwrap();
    let backend = sqlx::query_scalar::<_, String>("SELECT pg_backend_pid()::text");
    let backend = pid(&backend.fetch_one(&mut connection).await.unwrap());

    kill_process(backend, Signal::STOP).unwrap();
    kill_process(postmaster(dir.path()).unwrap(), Signal::KILL).unwrap();
    while !postgres.revive().unwrap() {
        thread::yield_now();
    }

    assert_eq!(query(&postgres, "SELECT 1"), "1");
    assert!(connection.ping().await.is_err());

    fs::remove_file(dir.path().join("postgres/.s.PGSQL.5432")).unwrap();
    assert!(postgres.revive().unwrap());
    assert_eq!(query(&postgres, "SELECT 1"), "1");
}

#[test]
fn the_server_of_a_killed_process_is_taken_over() {
    const DOOMED: &str = "IAMD_TEST_DOOMED_DATA_DIR";
    if let Some(data) = std::env::var_os(DOOMED) {
        let _postgres = Postgres::start(data.as_ref()).unwrap();
        kill_process(getpid(), Signal::KILL).unwrap();
    }
    let dir = ScratchDir::create();
    // The output ends only if the orphan holds neither pipe.
    let doomed = Command::new(std::env::current_exe().unwrap())
        .args(["--exact", thread::current().name().unwrap()])
        .current_dir(dir.path())
        .env(DOOMED, "relative")
        .output()
        .unwrap();
    assert_eq!(doomed.status.signal(), Some(9), "{doomed:?}");
    let data = dir.path().join("relative");
    let orphan = postmaster(&data).unwrap();

    let postgres = Postgres::start(&data).unwrap();
    assert_eq!(postmaster(&data), Some(orphan));

    drop(postgres);
    assert_eq!(postmaster(&data), None);
}

#[test]
fn what_a_power_cut_leaves_does_no_harm() {
    let dir = ScratchDir::create();
    let unfinished = dir.path().join("postgres.new/cluster");
    fs::create_dir_all(&unfinished).unwrap();
    fs::write(unfinished.join("PG_VERSION"), "15\n").unwrap();
    drop(Postgres::start(dir.path()).unwrap());
    assert!(!dir.path().join("postgres.new").exists());

    let mut bystander = Command::new("sleep").arg("60").spawn().unwrap();
    for name in ["postmaster.pid", ".s.PGSQL.5432.lock"] {
        let stale = format!("{}\n/\n0\n5432\n.\n\n0 0\nready\n", bystander.id());
        fs::write(dir.path().join("postgres").join(name), stale).unwrap();
    }
    let postgres = Postgres::start(dir.path()).unwrap();
    assert_eq!(query(&postgres, "SELECT 1"), "1");
    drop(postgres);

    bystander.kill().unwrap();
    assert_eq!(bystander.wait().unwrap().signal(), Some(9));
}

#[tokio::test]
async fn awkward_paths_work_with_sqlx_and_libpq() {
    let dir = ScratchDir::create();
    fs::set_permissions(dir.path(), fs::Permissions::from_mode(0o700)).unwrap();
    let mut data = dir.path().join(r#"A 'b" $c%41?é"#);

    for next_name in ["long ".repeat(40), "a,b".to_owned(), "done".to_owned()] {
        let postgres = Postgres::start(&data).unwrap();
        assert_eq!(query(&postgres, "SELECT current_user"), "iamd");
        let mut connection = PgConnection::connect(&postgres.url()).await.unwrap();
        connection.ping().await.unwrap();
        drop(postgres);

        let next = dir.path().join(next_name);
        fs::rename(data, &next).unwrap();
        data = next;
    }
}

#[test]
fn a_failed_start_gives_the_reason_of_postgresql() {
    let dir = ScratchDir::create();
    drop(Postgres::start(dir.path()).unwrap());
    let settings = dir.path().join("postgres/postgresql.auto.conf");
    fs::write(settings, "shared_buffers = lots").unwrap();

    let error = refusal(dir.path());

    assert!(error.contains("contains errors (see "), "{error}");
}

#[test]
fn data_that_cannot_be_used_is_named_and_left_alone() {
    let dir = ScratchDir::create();
    let cluster = dir.path().join("postgres");
    fs::create_dir(&cluster).unwrap();

    fs::write(cluster.join("notes"), "mine").unwrap();
    assert!(refusal(dir.path()).contains("holds no PostgreSQL database"));

    fs::write(cluster.join("PG_VERSION"), "99\n").unwrap();
    assert!(refusal(dir.path()).contains("needs PostgreSQL 99, but "));

    assert_eq!(fs::read_dir(cluster).unwrap().count(), 2);
}

#[tokio::test]
async fn a_test_database_is_separate_and_goes_even_while_in_use() {
    let (ours, other) = (TestDatabase::create().await, TestDatabase::create().await);
    let url = ours.url();
    psql(&bin_dir(), &url, "CREATE TABLE t ()").unwrap();
    psql(&bin_dir(), &other.url(), "CREATE TABLE t ()").unwrap();
    let _open = PgConnection::connect(&url).await.unwrap();

    drop(ours);

    let error = PgConnection::connect(&url).await.unwrap_err();
    let code = error.as_database_error().and_then(|error| error.code());
    assert_eq!(code.as_deref(), Some("3D000"), "{error}");
}
