"""Two nodes on one database."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Barrier

import pytest

from faults.postgres import sql
from faults.waiting import refusal_to_start
from faults.writers import USERS, Writers
from harness import ROOT
from stack.access_keys import AccessKey
from stack.commands import printed_passwords

PASSWORD = "First-Passw0rd"


@pytest.fixture
def nodes(join):
    return join(), join()


@pytest.fixture
def admins(nodes):
    """One token, and a client for each node."""
    admin = nodes[0].client.login()
    return admin, replace(admin, url=nodes[1].url)


def test_nodes_started_at_once_make_one_schema_and_one_owner(join, database):
    passwords = [f"Passw0rd-{number}" for number in range(4)]

    nodes = [join(IAMD_BOOTSTRAP__PASSWORD=password, wait=False) for password in passwords]
    for node in nodes:
        node.wait_until_ready()

    migrations = sorted(int(file.name.split("_")[0]) for file in ROOT.glob("migrations/*.sql"))
    assert sql(database, "SELECT version FROM _sqlx_migrations ORDER BY 1") == migrations
    assert sql(database, "SELECT name FROM accounts") == ["default"]
    assert sql(database, "SELECT name FROM users") == ["admin"]


def test_only_the_node_that_made_the_owner_prints_a_password(join):
    nodes = [join(IAMD_BOOTSTRAP__PASSWORD="", wait=False) for _ in range(2)]
    for node in nodes:
        node.wait_until_ready()

    [password] = [password for node in nodes for password in printed_passwords(node.log())]

    for node in nodes:
        node.client.login(password=password)


def test_a_node_with_another_key_refuses_to_start(join):
    join()

    stranger = join(IAMD_SECRET_KEY="not the key that the first node has", wait=False)

    assert "IAMD_SECRET_KEY" in refusal_to_start(stranger)


def test_a_key_sealed_by_one_node_signs_at_the_other(admins):
    here, there = admins
    here.call("PUT", f"{USERS}/{here.user_id}", {"user": {"description": "both"}}).expect(200)

    assert AccessKey.create(here).read_description(there.url, here.user_id) == "both"


def test_a_race_for_a_name_across_nodes_has_one_winner(admins):
    racers = admins * 10
    start = Barrier(len(racers))

    def create(admin, name):
        start.wait()
        reply = admin.call("POST", USERS, {"user": {"name": name, "domain_id": admin.account_id}})
        return reply.status, reply.json.get("error_code")

    with ThreadPoolExecutor(len(racers)) as threads:
        for name in ("ines", "omar", "mira"):
            outcomes = Counter(threads.map(create, racers, [name] * len(racers)))
            assert outcomes == {(201, None): 1, (400, "1109"): 19}


def test_a_revocation_on_one_node_holds_on_the_other_at_the_next_request(nodes, admins):
    admin = admins[0]
    [group] = admin.call("GET", "/v3/groups?name=admin").expect(200).json["groups"]
    membership = f"/v3/groups/{group['id']}/users/{{}}"
    revocations = [
        ("PUT", USERS + "/{}", {"user": {"enabled": False}}, 401),
        ("PUT", USERS + "/{}", {"user": {"password": "Second-Passw0rd"}}, 401),
        ("DELETE", "/v3/users/{}", None, 401),
        ("DELETE", membership, None, 403),
    ]

    for number, (method, path, body, refusal) in enumerate(revocations):
        user = {"name": f"user-{number}", "password": PASSWORD}
        user_id = admin.call("POST", "/v3/users", {"user": user}).expect(201).json["user"]["id"]
        admin.call("PUT", membership.format(user_id)).expect(204)
        elsewhere = nodes[1].client.login(user["name"], PASSWORD)
        elsewhere.call("GET", "/v3/users").expect(200)

        assert admin.call(method, path.format(user_id), body).status in (200, 204)

        elsewhere.call("GET", "/v3/users").expect(refusal)


def test_a_rolling_restart_fails_no_request_that_was_accepted(nodes, admins):
    with Writers(admins[0], *(node.url for node in nodes)) as writers:
        for node in nodes * 2:
            writers.wait_for(30, url=node.url)
            assert node.stop() == 0
            node.start()
        writers.wait_for(30, url=nodes[1].url)

    # The kernel resets connections that are still in its queue when a listener closes. Those
    # requests never reached iamd, so they must have left no trace.
    assert [write for write in writers.failures if write.reply] == []
    assert writers.check(admins[0]) == []
