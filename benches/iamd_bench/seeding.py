"""A sandbox's reset, and `iamd apply` of a seed that is applied already."""

import time
from pathlib import Path

from .client import Request
from .errors import BenchError
from .iamd import DOMAIN, Iamd
from .population import OWNER, PASSWORD
from .postgres import Database
from .stage import Stage

SANDBOX_USERS = 100
RESETS_PER_ROUND = 20


def measure_resets(stage: Stage) -> list[float]:
    """The seconds of each reset, after a test's worth of changes."""
    seed = _write_seed(stage, SANDBOX_USERS, f'password = "{PASSWORD}"')
    database = stage.postgres.create_database("sandbox")
    settings = {"IAMD_SANDBOX": "true", "IAMD_SEED": str(seed)}
    iamd = Iamd(stage.workspace, stage.options.binary, database, settings)
    times = []
    for _ in range(RESETS_PER_ROUND * stage.options.rounds):
        iamd.log_in(OWNER).create("user", name="visitor")
        began = time.perf_counter()
        iamd.anonymous.send(Request("POST", "/iamd/sandbox/reset"))
        times.append(time.perf_counter() - began)
        _check_users(database, SANDBOX_USERS)
    iamd.log_in("seeded0")
    iamd.process.stop()
    return times


def measure_second_apply(stage: Stage, count: int) -> list[float]:
    """The seconds of each round. No user has a password, which a second apply would not look at."""
    seed = _write_seed(stage, count, 'description = "Staff"')
    database = stage.postgres.create_database(f"seeded_{count}")
    iamd = Iamd(stage.workspace, stage.options.binary, database)
    iamd.process.stop()

    def apply() -> float:
        began = time.perf_counter()
        iamd.spawn(["apply", str(seed)], database).wait_for_success()
        return time.perf_counter() - began

    apply()
    _check_users(database, count)
    events = database.value("SELECT count(*) FROM audit_events")
    times = [apply() for _ in range(stage.options.rounds)]
    if database.value("SELECT count(*) FROM audit_events") != events:
        raise BenchError("a second apply changed something")
    return times


def _write_seed(stage: Stage, count: int, extra: str) -> Path:
    head = f'[[accounts]]\nname = "{DOMAIN}"\ngroups = [{{ name = "staff" }}]\n'
    users = (
        f'[[accounts.users]]\nname = "seeded{number}"\nemail = "seeded{number}@example.org"\n'
        f'groups = ["staff"]\n{extra}\n'
        for number in range(count)
    )
    path = stage.workspace.folder(f"seed_{count}") / "seed.toml"
    path.write_text(head + "".join(users))
    return path


def _check_users(database: Database, count: int) -> None:
    found = database.value("SELECT count(*) FROM users WHERE NOT is_owner")
    if found != count:
        raise BenchError(f"there are {found} users in place of the seed's {count}")
