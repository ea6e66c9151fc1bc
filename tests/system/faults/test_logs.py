"""What the log holds, and what it never does."""

import json
import re

import pytest

from faults.containers import SECRET_KEY
from faults.postgres import locked_user
from faults.writers import USERS
from harness import OWNER_PASSWORD
from stack.access_keys import AccessKey

# What a later start prints on standard output, which the harness mixes into the log.
GREETING = re.compile(r"iamd is ready\.\n\n(  .*\n)+\n?")


def test_every_line_is_json_and_a_failure_is_found_by_its_request_id(join, database):
    join().stop()
    node = join(IAMD_LOG__FORMAT="json", IAMD_DATABASE__TIMEOUT_MS="")
    admin = node.client.login()
    with locked_user(database, admin.user_id):
        change = {"user": {"description": "held up"}}
        refusal = admin.call("PUT", f"{USERS}/{admin.user_id}", change).expect(503)
    node.stop()

    lines = [json.loads(line) for line in GREETING.sub("", node.log()).splitlines()]

    assert all(line["timestamp"] and line["level"] for line in lines)
    about_it = [line for line in lines if line.get("request_id") == refusal.headers["X-Request-Id"]]
    assert {"WARN", "ERROR"} & {line["level"] for line in about_it}


@pytest.mark.parametrize("log_format", ["text", "json"])
def test_the_most_detailed_log_has_request_ids_and_no_secret(join, database, log_format):
    node = join(
        IAMD_LOG__FORMAT=log_format,
        IAMD_LOG__LEVEL="trace",
        IAMD_DATABASE__URL=database.replace("iamd@", "iamd:Database-Passw0rd@"),
    )
    admin = node.client.login()
    key = AccessKey.create(admin)
    key.read_description(node.url, admin.user_id)
    user = {"name": "ines", "password": "Ines-Passw0rd"}
    created = admin.call("POST", "/v3/users", {"user": user}).expect(201)
    admin.call("POST", "/v3/users", {"user": user | {"enabled": "Ines-Passw0rd"}}).expect(400)
    node.stop()

    log = node.log()

    assert created.headers["X-Request-Id"] in log
    passwords = (OWNER_PASSWORD, "Ines-Passw0rd", "Database-Passw0rd", "$argon2")
    for secret in (*passwords, admin.token, key.secret, SECRET_KEY):
        assert secret not in log
