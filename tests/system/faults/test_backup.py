"""Backup and restore: the manual's commands as they are printed, under load, and killed."""

import os
import pty
import re
import shutil
import signal
import subprocess
from collections import Counter
from contextlib import contextmanager, suppress
from dataclasses import replace

import psycopg
import pytest

from faults.containers import SECRET_KEY
from faults.postgres import postgres_server, sql, statements_waiting_for_a_lock
from faults.test_audit_feed import add_group, read_groups
from faults.waiting import RECOVERY_SECONDS, wait_until
from faults.writers import PREFIX, Writers, audit_events, fields_after
from harness import PATIENCE_SECONDS, binary
from stack.access_keys import AccessKey
from stack.commands import documented, run


@pytest.fixture
def follow_manual(tmp_path):
    programs = tmp_path / "bin"
    programs.mkdir()
    (programs / "iamd").symlink_to(binary())

    def follow(title, env):
        path = f"{programs}:{os.environ['PATH']}"
        script = documented("backup.md", title)
        return run("bash", "-euc", script, cwd=tmp_path, env={"PATH": path, **env})

    return follow


@pytest.fixture
def file(tmp_path):
    return str(tmp_path / "iamd.backup")


def succeed(node, *arguments):
    return run(binary(), *arguments, env=node.env)


@contextmanager
def in_background(node, *arguments, **streams):
    with subprocess.Popen([binary(), *arguments], env=node.env, **streams) as process:
        try:
            yield process
        finally:
            process.kill()


def populate(node):
    """Returns a check that a node holds what this one holds now."""
    admin = node.client.login()
    user = {"name": "ines", "password": "Ines-Passw0rd", "description": "backed up"}
    user_id = admin.call("POST", "/v3/users", {"user": user}).expect(201).json["user"]["id"]
    key = AccessKey.create(admin)
    trail = list(audit_events(admin))

    def check(restored):
        events = audit_events(replace(admin, url=restored.url))
        assert [event for event in events if event["action"] != "backup.restore"] == trail
        assert key.read_description(restored.url, user_id) == "backed up"
        restored.client.login("ines", "Ines-Passw0rd")

    return check


def user_names(admin):
    return {user["name"] for user in admin.call("GET", "/v3/users").expect(200).json["users"]}


def test_the_embedded_database_is_restored_while_it_serves_and_after_its_loss(
    start_node, follow_manual, tmp_path
):
    node = start_node()
    check = populate(node)
    assert str(node.data_dir / "secret.key") in follow_manual("Back up", node.env)
    shutil.copy(node.data_dir / "secret.key", tmp_path)
    node.client.login().call("POST", "/v3/users", {"user": {"name": "too-late"}}).expect(201)

    follow_manual("Replace all data with the backup", node.env)
    check(node)

    node.stop()
    shutil.rmtree(node.data_dir)
    keyless = node.cli("restore", str(tmp_path / "iamd.backup"))
    assert keyless.returncode == 1
    assert str(node.data_dir / "secret.key") in keyless.stderr
    assert not node.data_dir.exists()
    follow_manual("Restore into a new data folder", node.env)
    check(node.start())


def test_the_embedded_database_moves_to_an_external_one(start_node, join, database, follow_manual):
    node = start_node()
    check = populate(node)
    node.stop()

    follow_manual("Move the embedded database to your own", {**node.env, "NEW_URL": database})

    check(join(IAMD_SECRET_KEY=(node.data_dir / "secret.key").read_text().strip()))


def test_an_external_database_moves_to_the_embedded_one(start_node, join, file):
    external = join()
    check = populate(external)
    succeed(external, "backup", file)
    embedded = start_node(IAMD_SECRET_KEY=SECRET_KEY)

    succeed(embedded, "restore", file, "--yes")

    check(embedded)


def test_a_backup_from_before_a_rotation_is_restored_with_the_old_key(
    start_node, follow_manual, tmp_path
):
    node = start_node()
    check = populate(node)
    follow_manual("Back up", node.env)
    succeed(node, "key", "rotate")
    node.stop()
    refusal = node.cli("restore", str(tmp_path / "iamd.backup"), "--yes").stderr
    key_id = re.search(r"needs the sealing key (\w+)", refusal)[1]

    follow_manual("Restore with the old key", {**node.env, "ID": key_id})

    check(node.start())


def test_a_feed_cursor_outlives_a_restore_into_a_server_with_lower_transaction_ids(
    join, database, file
):
    sql(
        database, "DO $$BEGIN FOR i IN 1..5000 LOOP PERFORM txid_current(); COMMIT; END LOOP; END$$"
    )
    with postgres_server() as quiet:
        target = join(IAMD_DATABASE__URL=quiet.create_database())
        source = join()
        admin = source.client.login()
        _, early = read_groups(admin)
        add_group(admin, "saved")
        succeed(source, "backup", file)
        add_group(admin, "lost")
        _, late = read_groups(admin, early)

        succeed(target, "restore", file, "--yes")

        admin = replace(admin, url=target.url)
        add_group(admin, "new")
        assert read_groups(admin, early)[0] == ["saved", "new"]
        assert read_groups(admin, late)[0] == ["new"]
        target.stop()


def test_a_restore_by_a_superuser_leaves_the_tables_to_the_nodes(join, database, file):
    node = join()
    check = populate(node)
    succeed(node, "backup", file)
    env = {**node.env, "IAMD_DATABASE__URL": database.replace("//iamd@", "//postgres@")}

    run(binary(), "restore", file, "--yes", env=env)

    check(node)


def test_a_backup_under_write_load_is_of_one_moment_and_fails_no_request(join, postgres, file):
    node = join()
    admin = node.client.login()
    with Writers(admin) as writers:
        writers.wait_for(100)
        before = Counter(write.user for write in list(writers.writes))
        succeed(node, "backup", file)
        assert len(writers.writes) > before.total(), "nothing was written meanwhile"
    assert not writers.failures
    writers.check(admin)

    copy = join(IAMD_DATABASE__URL=postgres.create_database())
    succeed(copy, "restore", file, "--yes")

    admin = replace(admin, url=copy.url)
    names = (event["target"]["name"] or "" for event in audit_events(admin))
    steps = Counter(name for name in names if name.startswith(PREFIX))
    assert steps >= before
    expected = {name: fields_after(name, count - 1) for name, count in steps.items()}
    stored = {
        user["name"]: {"email": user["email"], "description": user["description"]}
        for user in admin.call("GET", "/v3/users").expect(200).json["users"]
        if user["name"].startswith(PREFIX)
    }
    assert stored == {name: fields for name, fields in expected.items() if fields}


def test_a_restore_under_write_load_gets_its_turn_and_the_node_goes_on(join, file):
    node = join()
    admin = node.client.login()
    succeed(node, "backup", file)

    with Writers(admin) as writers:
        writers.wait_for(50)
        early = user_names(admin) - {"admin"}
        succeed(node, "restore", file, "--yes")
        writers.wait_for(50)

    # A writer may have been in the middle of a user who is now gone.
    assert {write.reply.status for write in writers.failures} <= {404, 503}
    assert early
    assert not early & user_names(admin)


@pytest.mark.parametrize("moment", ['ALTER TABLE "tokens" ADD', "ENABLE TRIGGER"])
def test_a_killed_restore_changes_nothing_and_can_be_run_again(join, database, file, moment):
    node = join(IAMD_DATABASE__TIMEOUT_MS="2500")
    admin = node.client.login()
    succeed(node, "backup", file)
    admin.call("POST", "/v3/users", {"user": {"name": "late"}}).expect(201)
    trail = list(audit_events(admin))
    # Holds the restore up with some tables loaded, or with all.
    superuser = database.replace("//iamd@", "//postgres@")
    sql(
        superuser,
        f"""CREATE FUNCTION stall() RETURNS event_trigger LANGUAGE plpgsql AS $$ BEGIN
                IF strpos(current_query(), '{moment}') > 0 THEN PERFORM pg_sleep(600); END IF;
            END $$;
            CREATE EVENT TRIGGER stall ON ddl_command_start EXECUTE FUNCTION stall()""",
    )

    with in_background(node, "restore", file, "--yes") as restore:
        stalled = "SELECT pid FROM pg_stat_activity WHERE wait_event = 'PgSleep'"
        wait_until(lambda: sql(database, stalled), "the restore is under way")
        admin.call("GET", "/v3/users").expect(503)
        restore.kill()

    wait_until(
        lambda: admin.call("GET", "/v3/users").status == 200, "the node serves", RECOVERY_SECONDS
    )
    assert (user_names(admin), list(audit_events(admin))) == ({"admin", "late"}, trail)
    sql(superuser, "DROP EVENT TRIGGER stall")
    succeed(node, "restore", file, "--yes")
    assert user_names(admin) == {"admin"}


def test_an_interrupted_backup_leaves_no_file(join, database, file, tmp_path):
    node = join()
    with psycopg.connect(database) as holder:
        holder.execute("LOCK grants")
        with in_background(node, "backup", file) as backup:
            wait_until(lambda: statements_waiting_for_a_lock(database), "the backup has begun")
            assert list(tmp_path.iterdir())
            backup.send_signal(signal.SIGINT)
            assert backup.wait(PATIENCE_SECONDS) == 1

    assert not list(tmp_path.iterdir())


def on_a_terminal(node, *arguments, typed=""):
    """The exit status, and what was shown."""
    screen, terminal = pty.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    with in_background(node, *arguments, **streams) as process, open(screen, "r+b", 0) as user:
        os.close(terminal)
        user.write(typed.encode())
        shown = b""
        # Reading fails once the process has closed the terminal.
        with suppress(OSError):
            while chunk := user.read(4096):
                shown += chunk
        return process.wait(PATIENCE_SECONDS), shown.decode()


def test_a_terminal_shows_progress_and_is_asked(join, file):
    node = join()
    node.env["TERM"] = "xterm"
    status, shown = on_a_terminal(node, "backup", file)
    assert (status, "Copying rows" in shown) == (0, True), shown
    admin = node.client.login()

    status, shown = on_a_terminal(node, "restore", file, typed="n\n")
    assert (status, "Go on?" in shown) == (1, True), shown
    admin.call("GET", "/v3/users").expect(200)

    status, shown = on_a_terminal(node, "restore", file, typed="y\n")
    assert (status, "Loading rows" in shown) == (0, True), shown
    admin.call("GET", "/v3/users").expect(401)
