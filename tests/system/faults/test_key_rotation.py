"""`iamd key rotate`, killed at each of its steps."""

import signal

import pytest

from faults.postgres import locked_user, sql
from faults.waiting import wait_until
from stack.access_keys import AccessKey

DEVICES = "/v3.0/OS-MFA/virtual-mfa-devices"
STEPS = {
    "offered": "SELECT count(*) = 2 FROM sealing_keys",
    "switched": "SELECT bool_or(is_retiring) FROM sealing_keys",
    "half resealed": """SELECT substring(sealed_secret FOR 8) <> substring(sealed_seed FOR 8)
                        FROM access_keys, mfa_devices""",
}
KEYS_IN_USE = """SELECT substring(sealed_secret FOR 8) FROM access_keys
                 UNION SELECT substring(sealed_seed FOR 8) FROM mfa_devices
                 UNION SELECT id FROM sealing_keys"""


@pytest.mark.parametrize("step", STEPS)
def test_a_killed_rotation_loses_nothing_and_is_finished_by_the_next(join, database, step):
    node = join(IAMD_SECRET_KEY="")
    admin = node.client.login()
    key = AccessKey.create(admin)
    device = {"virtual_mfa_device": {"name": "phone", "user_id": admin.user_id}}
    admin.call("POST", DEVICES, device).expect(201)
    [old] = sql(database, KEYS_IN_USE)

    # The device of a locked user is not sealed anew, so the rotation cannot end.
    with locked_user(database, admin.user_id), node.spawn("key", "rotate") as rotation:
        wait_until(lambda: sql(database, STEPS[step]) == [True], step)
        rotation.kill()
    assert rotation.returncode == -signal.SIGKILL

    assert key.read_description(node.url, admin.user_id) == ""
    assert key.read_description(node.restart().url, admin.user_id) == ""
    node.cli("key", "rotate").check_returncode()
    [new] = sql(database, KEYS_IN_USE)
    assert new != old
    assert sorted(file.name for file in node.data_dir.glob("secret.key*")) == [
        "secret.key",
        f"secret.key.{old.hex()}.old",
    ]
    assert key.read_description(node.restart().url, admin.user_id) == ""
