"""The callers that people really have: staff with policies, and programs with access keys."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from .callers import COLUMNS, Caller, compare
from .calls import Call
from .client import Client, Request
from .population import CALLER, ID_PREFIX, OWNER, STAFF
from .report import Report
from .signing import with_permanent_key
from .stage import Stage
from .targets import HELP_DESK_MODIFY, REALISTIC_READ

ACTIONS_PER_POLICY = 20
HELP_DESK_ACTIONS = ["iam:users:getUser", "iam:users:listUsers", "iam:users:updateUser"]
# Each group has a policy for each of its services.
GROUPS = {"engineering": ["ecs", "evs", "vpc"], "help-desk": ["rds", "iam"]}


def measure(stage: Stage, report: Report) -> None:
    api = stage.iamd.api
    owner = Caller("the owner's token", replace(api, caller=stage.iamd.server.log_in(OWNER)))
    tokens = replace(api, caller=replace(api.caller, token="<caller>"))
    staff = Caller(f"{len(STAFF)} tokens of staff", tokens)
    with _staff_in_groups(api.caller, api.caller.id_of("domain", api.domain)):
        rows = [
            compare(stage, report, staff, owner, REALISTIC_READ),
            compare(stage, report, staff, owner, HELP_DESK_MODIFY, Call.MODIFY),
        ]
    key = Caller("an access key", with_permanent_key(stage.workspace, api, CALLER))
    rows.append(compare(stage, report, key, Caller("a token", api), REALISTIC_READ))
    report.table("Real callers", COLUMNS, rows)


@contextmanager
def _staff_in_groups(admin: Client, account: str) -> Iterator[None]:
    groups = {admin.create("group", name=name): services for name, services in GROUPS.items()}
    for group, services in groups.items():
        for service in services:
            role = _create_policy(admin, service)
            admin.send(Request("PUT", f"/v3/domains/{account}/groups/{group}/roles/{role}"))
        for number in STAFF:
            admin.send(Request("PUT", f"/v3/groups/{group}/users/{ID_PREFIX}{number}"))
    yield
    for group in groups:
        admin.send(Request("DELETE", f"/v3/groups/{group}"))


def _create_policy(admin: Client, service: str) -> str:
    needed = HELP_DESK_ACTIONS if service == "iam" else []
    others = [f"{service}:things{n}:get*" for n in range(ACTIONS_PER_POLICY - len(needed))]
    policy = {"Version": "1.1", "Statement": [{"Effect": "Allow", "Action": others + needed}]}
    role = {"display_name": service, "type": "AX", "policy": policy}
    return str(admin.send(Request("POST", "/v3.0/OS-ROLE/roles", {"role": role}))["role"]["id"])
