"""Every migration has to pass these: the last release fills a database, and goes on serving."""

import base64
import hmac
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import psycopg
import pytest
from huaweicloudsdkcore.exceptions.exceptions import ClientRequestException

from faults.postgres import sql, statements_waiting_for_a_lock
from faults.waiting import wait_until
from faults.writers import USERS, Writers
from stack.access_keys import AccessKey

PASSWORD = "First-Passw0rd"
KEYS = "/v3.0/OS-CREDENTIAL/credentials"
LISTING = {"Version": "1.1", "Statement": [{"Effect": "Allow", "Action": ["iam:users:*"]}]}


def create(client, path, kind, fields):
    return client.call("POST", path, {kind: fields}).expect(201).json[kind]


def code(seed, steps=0):
    counter = (int(time.time()) // 30 + steps).to_bytes(8, "big")
    digest = hmac.digest(base64.b32decode(seed), counter, "sha1")
    number = int.from_bytes(digest[digest[-1] & 15 :][:4], "big") & 0x7FFFFFFF
    return f"{number % 1_000_000:06}"


class HelpDesk:
    """A user with a token and a key, who holds a custom policy through a group."""

    def __init__(self, admin, name):
        create(admin, "/v3/users", "user", {"name": name, "password": PASSWORD})
        self.name, self.client = name, admin.login(name, PASSWORD)
        self.path, self.key = f"{USERS}/{self.client.user_id}", AccessKey.create(self.client)
        group = create(admin, "/v3/groups", "group", {"name": name})["id"]
        fields = {"display_name": name, "type": "AX", "description": "", "policy": LISTING}
        role = create(admin, "/v3.0/OS-ROLE/roles", "role", fields)["id"]
        self.role = f"/v3.0/OS-ROLE/roles/{role}"
        self.membership = f"/v3/groups/{group}/users/{self.client.user_id}"
        self.grant = f"/v3/domains/{admin.account_id}/groups/{group}/roles/{role}"
        admin.call("PUT", self.membership).expect(204)
        admin.call("PUT", self.grant).expect(204)

    def at(self, node):
        return replace(self.client, url=node.url)

    def revocations(self):
        """Each as the arguments of a call, with the status that the token gets afterwards."""
        other = {**LISTING, "Statement": [{"Effect": "Allow", "Action": ["obs:*:*"]}]}
        return [
            (("PUT", self.path, {"user": {"enabled": False}}), 401),
            (("PUT", self.path, {"user": {"password": "Second-Passw0rd"}}), 401),
            (("DELETE", f"/v3/users/{self.client.user_id}"), 401),
            (("DELETE", "/v3/auth/tokens", None, {"X-Subject-Token": self.client.token}), 401),
            (("DELETE", self.membership), 403),
            (("DELETE", self.grant), 403),
            (("PATCH", self.role, {"role": {"policy": other}}), 403),
        ]


def bind_device(admin, desk):
    user = desk.client.user_id
    fields = {"name": "phone", "user_id": user}
    device = create(desk.client, "/v3.0/OS-MFA/virtual-mfa-devices", "virtual_mfa_device", fields)
    seed = device["base32_string_seed"]
    binding = {"user_id": user, "serial_number": device["serial_number"]}
    binding |= {
        "authentication_code_first": code(seed),
        "authentication_code_second": code(seed, 1),
    }
    desk.client.call("PUT", "/v3.0/OS-MFA/mfa-devices/bind", binding).expect(204)
    protection = {"login_protect": {"enabled": True, "verification_method": "vmfa"}}
    admin.call("PUT", f"{desk.path}/login-protect", protection).expect(200)
    return seed


def log_in_with_code(node, desk, seed):
    user = {"id": desk.client.user_id}
    identity = {
        "methods": ["password", "totp"],
        "password": {"user": {**user, "password": PASSWORD}},
        "totp": {"user": {**user, "passcode": code(seed)}},
    }
    return node.client.call("POST", "/v3/auth/tokens", {"auth": {"identity": identity}})


def test_both_serve_through_the_migration_and_honour_each_others_credentials(old, start_new):
    admin = old.client.login()
    desks = [HelpDesk(admin, "early")]
    seeds = [bind_device(admin, desks[0])]

    with Writers(admin, old.url) as writers:
        writers.wait_for(30, url=old.url)
        new = start_new()
        writers.wait_for(30, url=old.url)

    assert writers.failures == []
    assert writers.check(replace(admin, url=new.url)) == []
    for node in (old, new):
        desks.append(HelpDesk(node.client.login(), f"late{len(desks)}"))
        seeds.append(bind_device(admin, desks[-1]))
    for node in (old, new):
        for desk, seed in zip(desks, seeds, strict=True):
            change = {"user": {"description": node.url}}
            desk.at(node).call("PUT", desk.path, change).expect(200)
            assert desk.key.read_description(node.url, desk.client.user_id) == node.url
            log_in_with_code(node, desk, seed).expect(201)


def test_a_revocation_on_either_holds_on_both(old, start_new):
    nodes = old, start_new()

    for side, node in enumerate(nodes):
        admin = node.client.login()
        for way in range(7):
            desk = HelpDesk(admin, f"desk-{side}-{way}")
            revocation, refusal = desk.revocations()[way]
            assert [desk.at(each).call("GET", "/v3/users").status for each in nodes] == [200] * 2

            assert admin.call(*revocation).status in (200, 204)

            statuses = [desk.at(each).call("GET", "/v3/users").status for each in nodes]
            assert statuses == [refusal] * 2, revocation
        admin.call("DELETE", f"{KEYS}/{desk.key.access}").expect(204)
        for each in nodes:
            with pytest.raises(ClientRequestException, match="401"):
                desk.key.read_description(each.url, desk.client.user_id)


def test_a_revocation_on_the_old_node_stops_a_write_in_flight_on_the_new(old, start_new, database):
    admin, new = old.client.login(), start_new()
    target = create(admin, "/v3/users", "user", {"name": "target"})["id"]

    for way in range(7):
        desk = HelpDesk(admin, f"desk-{way}")
        revocation, refusal = desk.revocations()[way]
        with ThreadPoolExecutor(1) as thread, psycopg.connect(database) as holder:
            holder.execute("SELECT FROM users WHERE id = %s FOR UPDATE", [target])
            change = {"user": {"description": "late"}}
            write = thread.submit(desk.at(new).call, "PUT", f"{USERS}/{target}", change)
            wait_until(lambda: statements_waiting_for_a_lock(database) == 1, "the write to wait")
            assert admin.call(*revocation).status in (200, 204)
            holder.commit()

            write.result().expect(refusal)


def test_an_address_that_the_old_node_respells_is_not_confirmed(old, start_new, database):
    admin = old.client.login()
    start_new()
    path = f"{USERS}/{admin.user_id}"
    admin.call("PUT", path, {"user": {"email": "x@strasse.example"}}).expect(200)

    admin.call("PUT", f"{path}/info", {"user": {"email": "x@straße.example"}}).expect(204)

    assert sql(database, "SELECT count(*) FROM unconfirmed_emails") == [1]


def test_every_account_of_the_last_release_is_served(old, start_new):
    old.cli("account", "create", "other", "--password-stdin", stdin=PASSWORD).check_returncode()

    start_new().client.login(password=PASSWORD, account="other").call("GET", "/v3/users").expect(
        200
    )


def test_a_data_folder_of_the_last_release_opens_whole(start_node, last_release):
    node = start_node(program=last_release)
    desk = HelpDesk(node.client.login(), "ines")
    node.stop()

    node.program = None
    node.start()

    node.client.login("ines", PASSWORD).call("GET", "/v3/users").expect(200)
    assert desk.key.read_description(node.url, desk.client.user_id) == ""
