"""What agency tokens, temporary keys and address lists cost a request."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from .callers import COLUMNS, Caller, compare
from .client import Client, Request
from .population import CALLER
from .report import Report
from .signing import with_new_key, with_permanent_key
from .stage import Stage
from .targets import SHARE_OF_PLAIN, SHARE_OF_THE_RATE_WITHOUT_A_LIST

AGENCIES = "/v3.0/OS-AGENCY/agencies"


def measure(stage: Stage, report: Report) -> None:
    api = stage.iamd.api
    caller = api.caller
    account = caller.id_of("domain", api.domain)
    fields = {"name": "readers", "trust_domain_id": account}
    agency = caller.send(Request("POST", AGENCIES, {"agency": fields}))["agency"]["id"]
    grant = f"domains/{account}/agencies/{agency}/roles/{caller.id_of('role', 'iam_readonly')}"
    caller.send(Request("PUT", f"/v3.0/OS-AGENCY/{grant}"))
    wanted = {"domain_id": account, "agency_name": "readers", "duration_seconds": 3600}
    as_agency = {"auth": {"identity": {"methods": ["assume_role"], "assume_role": wanted}}}
    as_oneself = {"auth": {"identity": {"methods": ["token"], "token": {"duration_seconds": 3600}}}}

    def temporary(name: str, body: object) -> Caller:
        return Caller(name, with_new_key(stage.workspace, api, "securitytokens", body))

    token = Caller("a token", api)
    key = Caller("a key", with_permanent_key(stage.workspace, api, CALLER))
    assumed = Client(caller.port, caller.log_in(Request("POST", "/v3/auth/tokens", as_agency)))
    listed = Caller("an address list of 200 entries", api, partial(_address_list, caller, account))
    comparisons = [
        (Caller("an agency token", replace(api, caller=assumed)), token, SHARE_OF_PLAIN),
        (temporary("a temporary key", as_oneself), key, SHARE_OF_PLAIN),
        (temporary("an agency's temporary key", as_agency), key, SHARE_OF_PLAIN),
        (listed, Caller("no list", api), SHARE_OF_THE_RATE_WITHOUT_A_LIST),
    ]
    rows = [compare(stage, report, *comparison) for comparison in comparisons]
    report.table("Delegation", COLUMNS, rows)


@contextmanager
def _address_list(caller: Client, account: str) -> Iterator[None]:
    def allow(name: str, entry: str, entries: list[str]) -> None:
        policy = {"api_acl_policy": {name: [{entry: text} for text in entries]}}
        path = f"/v3.0/OS-SECURITYPOLICY/domains/{account}/api-acl-policy"
        caller.send(Request("PUT", path, policy))

    # No two are neighbours, which would merge.
    blocks = [f"10.{number}.0.0/24" for number in range(199)]
    allow("allow_address_netmasks", "address_netmask", [*blocks, "127.0.0.1"])
    try:
        yield
    finally:
        allow("allow_ip_ranges", "ip_range", ["0.0.0.0-255.255.255.255"])
