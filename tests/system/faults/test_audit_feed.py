"""The audit feed when transaction ids go back, and `iamd audit tail --follow`."""

import json
import subprocess

from faults.postgres import bin_dir, postgres_server, sql


def add_group(admin, name):
    admin.call("POST", "/v3/groups", {"group": {"name": name}}).expect(201)


def read_groups(admin, cursor=""):
    page = admin.call("GET", f"/iamd/audit-events/feed?limit=1000&cursor={cursor}").expect(200).json
    groups = [event["target"] for event in page["events"] if event["action"] == "group.create"]
    return [group["name"] for group in groups], page["cursor"]


def test_a_cursor_outlives_a_restore_into_a_server_with_lower_transaction_ids(join):
    with postgres_server() as quiet:
        # The target was started first, so its start alone begins no new era.
        with postgres_server() as busy:
            source = busy.create_database()
            sql(
                source,
                "DO $$BEGIN FOR i IN 1..5000 LOOP PERFORM txid_current(); COMMIT; END LOOP; END$$",
            )
            node = join(IAMD_DATABASE__URL=source)
            admin = node.client.login()
            _, early = read_groups(admin)
            add_group(admin, "saved")
            dump = subprocess.check_output([bin_dir() / "pg_dump", "--no-owner", source])
            add_group(admin, "lost")
            _, late = read_groups(admin, early)
            node.stop()

        node.env["IAMD_DATABASE__URL"] = target = quiet.create_database()
        subprocess.run([bin_dir() / "psql", "--quiet", target], input=dump, check=True)
        node.start()
        add_group(admin, "new")

        assert read_groups(admin, early)[0] == ["saved", "new"]
        assert read_groups(admin, late)[0] == ["new"]
        node.stop()


def test_tail_follows_until_it_is_told_to_stop(join):
    node = join()
    admin = node.client.login()

    with node.spawn("audit", "tail", "--follow") as tail:
        try:
            events = map(json.loads, tail.stdout)
            assert any(event["action"] == "user.login" for event in events)
            add_group(admin, "later")
            assert next(events)["target"]["name"] == "later"
        finally:
            tail.terminate()

    assert tail.returncode == 0
