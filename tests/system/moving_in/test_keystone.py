"""Users leave a real Keystone by the recipes of docs/moving-in.md."""

import json
import re
import subprocess

import pytest

from harness import PATIENCE_SECONDS, ROOT, binary

PASSWORDS = {
    "ines": "Second-Passw0rd",
    # NFKC would change it, and iamd's policy would refuse it.
    "Omar Haddad": "ﬁve²",
    # More than the 72 bytes that bcrypt reads.
    "svc.backup": "pässphrase " * 9,
}
FIELDS = ["id", "name", "enabled", "email", "description", "default_project_id"]


def recipes(heading, language):
    page = (ROOT / "docs/moving-in.md").read_text()
    [section] = [part for part in page.split("\n## ") if part.startswith(f"{heading}\n")]
    return re.findall(rf"^```{language}\n(.*?)^```$", section, re.M | re.S)


def shell(script, folder, env):
    command = ["bash", "-euo", "pipefail", "-c", script]
    subprocess.run(command, cwd=folder, env=env, timeout=PATIENCE_SECONDS, check=True)


def essentials(users):
    """Keystone has null, or nothing, where iamd has an empty text."""
    users = [user for user in users if user["name"] != "admin"]
    return {user["name"]: [user.get(field) or None for field in FIELDS] for user in users}


def exported(node, *options):
    return json.loads(node.cli("user", "export", "--format", "json", *options).stdout)["users"]


@pytest.fixture(scope="module")
def users(keystone):
    """Fills Keystone, and returns the users of its default domain."""
    call = keystone.admin.call

    def create(kind, **fields):
        return call("POST", f"/v3/{kind}s", {kind: fields}).expect(201).json[kind]["id"]

    ines = create(
        "user",
        name="ines",
        password="First-Passw0rd",
        email="Ines@example.org",
        description='Zürich, "north"',
        default_project_id=create("project", name="shop", domain_id="default"),
    )
    call("PATCH", f"/v3/users/{ines}", {"user": {"password": PASSWORDS["ines"]}}).expect(200)
    for name in ["Omar Haddad", "svc.backup"]:
        create("user", name=name, password=PASSWORDS[name])
    create("user", name="left", password="First-Passw0rd", enabled=False)
    create("user", name="no-password")
    create("user", name="ines", password="Other-Passw0rd", domain_id=create("domain", name="other"))
    for group in ["Sales, north", "staff"]:
        call("PUT", f"/v3/groups/{create('group', name=group)}/users/{ines}").expect(204)
    listed = call("GET", "/v3/users?domain_id=default").expect(200).json["users"]
    assert len(listed) == 6
    return essentials(listed)


def test_users_log_in_with_their_old_passwords(keystone, users, start_node, tmp_path):
    node = start_node()
    [script] = recipes("From Keystone, with passwords", "python")
    take_out, bring_in = recipes("From Keystone, with passwords", "sh")
    (tmp_path / "keystone_users.py").write_text(script)
    (tmp_path / "iamd").symlink_to(binary())

    take_out = take_out.replace("/etc/keystone/keystone.conf", str(keystone.config))
    shell(take_out, tmp_path, keystone.env)
    shell(bring_in, tmp_path, node.env | {"PATH": f"{tmp_path}:{keystone.env['PATH']}"})

    moved = exported(node)
    assert essentials(moved) == users
    assert [user["groups"] for user in moved if user["name"] == "ines"] == [
        ["Sales, north", "staff"]
    ]
    for name, password in PASSWORDS.items():
        # Once by Keystone's hash, and once by the one that replaced it.
        for _ in range(2):
            assert node.client.login(name, password).user_id == users[name][0]
    hashes = {u["name"]: u.get("password_hash") for u in exported(node, "--with-password-hashes")}
    assert {name: hash_.split("$")[1] for name, hash_ in hashes.items() if hash_} == {
        "admin": "argon2id",
        "ines": "argon2id",
        "Omar Haddad": "argon2id",
        "left": "2b",
        # bcrypt cannot vouch for the end of a long password, so the hash is not replaced.
        "svc.backup": "2b",
    }
    for name, status in [("ines", 401), ("no-password", 401), ("left", 403)]:
        with pytest.raises(AssertionError, match=f"got {status}"):
            node.client.login(name, "First-Passw0rd")


def test_each_list_from_the_api_gives_the_same_users(keystone, users, start_node, tmp_path):
    node = start_node()
    [recipe] = recipes("From the cloud, or Keystone's API", "sh")
    shell(recipe, tmp_path, keystone.env)

    counts = []
    for file in ["users.csv", "users.json", "reply.json"]:
        result = node.cli("user", "import", str(tmp_path / file))
        assert result.returncode == 0, result.stderr
        assert essentials(exported(node)) == users
        counts.append(result.stdout.splitlines()[0])
    assert counts == ["5 created, 0 updated, 0 unchanged."] + 2 * [
        "0 created, 0 updated, 5 unchanged."
    ]
