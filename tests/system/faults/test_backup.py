"""The manual's commands for backup and restore, run as they are printed."""

import os
from dataclasses import replace

import pytest

from faults.postgres import bin_dir
from faults.waiting import refusal_to_start
from faults.writers import USERS, audit_events
from stack.access_keys import AccessKey
from stack.commands import documented, run


@pytest.fixture
def follow_manual(tmp_path):
    def follow(title, node):
        env = {"PATH": f"{bin_dir()}:{os.environ['PATH']}", **node.env}
        run("bash", "-euc", documented("operations.md", title), cwd=tmp_path, env=env)

    return follow


def populate(node):
    """Returns a check that a node holds what this one holds now."""
    admin = node.client.login()
    user = {"name": "ines", "password": "Ines-Passw0rd", "description": "backed up"}
    user_id = admin.call("POST", "/v3/users", {"user": user}).expect(201).json["user"]["id"]
    key = AccessKey.create(admin)
    trail = list(audit_events(admin))

    def check(restored):
        assert list(audit_events(replace(admin, url=restored.url))) == trail
        assert key.read_description(restored.url, user_id) == "backed up"
        restored.client.login("ines", "Ines-Passw0rd")
        change = {"user": {"description": "writable"}}
        restored.client.login().call("PUT", f"{USERS}/{user_id}", change).expect(200)

    return check


def test_the_embedded_database_is_restored_from_a_backup_made_while_it_ran(
    start_node, follow_manual
):
    node = start_node()
    check = populate(node)
    follow_manual("Back up the embedded database while iamd runs", node)
    node.client.login().call("POST", "/v3/users", {"user": {"name": "too-late"}}).expect(201)
    node.stop()

    follow_manual("Restore it while iamd is stopped", node)

    check(node.start())


def test_an_external_database_is_restored_but_only_with_its_key(join, postgres, follow_manual):
    node = join()
    check = populate(node)
    follow_manual("Back up a database of your own", node)
    empty = postgres.create_database()
    node.stop()
    node.env["IAMD_DATABASE__URL"] = empty

    follow_manual("Restore it into an empty database, before iamd starts there", node)

    keyless = join(IAMD_DATABASE__URL=empty, IAMD_SECRET_KEY="", wait=False)
    assert "IAMD_SECRET_KEY" in refusal_to_start(keyless)
    check(node.start())


def test_the_embedded_database_moves_to_an_external_one(start_node, join, database, follow_manual):
    node = start_node()
    check = populate(node)
    follow_manual("Dump the embedded database while iamd runs", node)
    node.stop()
    node.env["IAMD_DATABASE__URL"] = database

    follow_manual("Restore it into an empty database, before iamd starts there", node)

    check(join(IAMD_SECRET_KEY=(node.data_dir / "secret.key").read_text().strip()))
