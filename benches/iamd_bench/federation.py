"""Reads with a federated token, and logins through an identity provider."""

from collections.abc import Sequence
from dataclasses import replace
from urllib.parse import urlencode

from . import targets
from .callers import COLUMNS, Caller, compare
from .calls import Call
from .client import Client, Request
from .errors import BenchError
from .iamd import DOMAIN
from .iamd_contender import IamdContender
from .identity_provider import CLIENT_ID, ISSUER, IdentityProvider
from .population import THOUSAND, Tokens, fresh_serial
from .report import Report, cells
from .sample import Sample, summarize
from .stage import Stage
from .wrk import send_repeatedly

PROVIDER = "bench"
ID_TOKEN_PATH = "/v3.0/OS-AUTH/id-token/tokens"
SAML_PATH = "/v3.0/OS-FEDERATION/tokens"
PEOPLE = [f"person-{number}" for number in range(1_000)]
# An assertion works once, so they are signed ahead: this many for each login by ID token, which
# is the cheaper kind.
SPARE_ASSERTIONS = 2


def measure(stage: Stage, report: Report) -> None:
    # Its own database, since the tokens of these logins stay.
    database = stage.postgres.create_database("federation")
    iamd = IamdContender(stage.workspace, stage.options.binary, database, THOUSAND)
    provider = IdentityProvider()
    _add_provider(iamd.api.caller, provider)
    _reads(stage, report, iamd, provider)
    _logins(stage, report, iamd, provider)


def _add_provider(admin: Client, provider: IdentityProvider) -> None:
    """Its people get the group of the benchmark's plain caller."""
    local = [{"user": {"name": "{0}"}}, {"group": {"name": "admin"}}]
    mapping = {"rules": [{"remote": [{"type": "__NAMEID__"}], "local": local}]}
    config = {"access_mode": "program", "idp_url": ISSUER, "client_id": CLIENT_ID}
    path = f"OS-FEDERATION/identity_providers/{PROVIDER}"
    for request in [
        Request("PUT", f"/v3/{path}", {"identity_provider": {"enabled": True}}),
        Request("PUT", f"/v3/OS-FEDERATION/mappings/{PROVIDER}", {"mapping": mapping}),
        Request("PUT", f"/v3/{path}/protocols/oidc", {"protocol": {"mapping_id": PROVIDER}}),
        Request("PUT", f"/v3/{path}/protocols/saml", {"protocol": {"mapping_id": PROVIDER}}),
        Request(
            "POST", f"/v3-ext/{path}/protocols/saml/metadata", {"metadata": provider.metadata()}
        ),
        Request(
            "POST",
            f"/v3.0/OS-FEDERATION/identity-providers/{PROVIDER}/openid-connect-config",
            {"openid_connect_config": config | {"signing_key": provider.key_set()}},
        ),
    ]:
        admin.send(request)


def _reads(stage: Stage, report: Report, iamd: IamdContender, provider: IdentityProvider) -> None:
    auth = {"id_token": {"id": provider.id_token(PEOPLE[0])}, "scope": {"domain": {"name": DOMAIN}}}
    login = Request("POST", ID_TOKEN_PATH, {"auth": auth}, {"X-Idp-Id": PROVIDER})
    caller = replace(iamd.api.caller, token=iamd.server.anonymous.log_in(login))
    federated = Caller("a federated token", replace(iamd.api, caller=caller))
    federated.api.probe(Call.READ, THOUSAND[-1], fresh_serial())
    plain = Caller("a plain token", iamd.api)
    row = compare(stage, report, federated, plain, targets.SHARE_OF_PLAIN)
    report.table("Federated reads", COLUMNS, [row])


def _logins(stage: Stage, report: Report, iamd: IamdContender, provider: IdentityProvider) -> None:
    url, seconds = iamd.server.anonymous.url, stage.options.seconds
    file = stage.workspace.folder("logins") / "bodies"

    def post(path: str, media_type: str, bodies: Sequence[str], padding: str) -> Sample:
        # One Content-Length must fit all.
        length = max(map(len, bodies))
        file.write_text("".join(f"{body.ljust(length, padding)}\n" for body in bodies))
        template = (
            f"POST {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nX-Idp-Id: {PROVIDER}\r\n"
            f"Content-Type: {media_type}\r\nContent-Length: {length}\r\n\r\n<token>"
        )
        before = iamd.count_added_events()
        load = send_repeatedly(url, path, template, range(len(bodies)), Tokens(file=file), seconds)
        if iamd.count_added_events() - before < load.replies:
            raise BenchError(f"{path}: some of {load.replies} logins left no audit event")
        iamd.tidy(Call.LOGIN)
        return Sample(load.rate, load.p99_ms)

    def by_saml(count: int) -> Sample:
        subjects = (PEOPLE[number % len(PEOPLE)] for number in range(count))
        responses = (provider.saml_response(name, url, url + SAML_PATH) for name in subjects)
        forms = [urlencode({"SAMLResponse": response, "RelayState": ""}) for response in responses]
        return post(SAML_PATH, "application/x-www-form-urlencoded", forms, "x")

    id_tokens = [{"auth": {"id_token": {"id": provider.id_token(name)}}} for name in PEOPLE]
    bodies = [Request("POST", ID_TOKEN_PATH, body).body_text() for body in id_tokens]
    fastest = post(ID_TOKEN_PATH, "application/json", bodies, " ").rate
    rounds: dict[str, list[Sample]] = {}
    for _ in range(stage.options.rounds):
        by_id_token = post(ID_TOKEN_PATH, "application/json", bodies, " ")
        fastest = max(fastest, by_id_token.rate)
        for work, sample in {
            "Login with an ID token": by_id_token,
            "Login with a SAML response": by_saml(int(SPARE_ASSERTIONS * fastest * seconds)),
            "Bare RSA-2048 check (OpenSSL)": provider.measure_bare_checks(seconds),
        }.items():
            rounds.setdefault(work, []).append(stage.note(work, sample))
    medians = {work: summarize(samples) for work, samples in rounds.items()}
    rows = [[work, *cells(it)] for work, it in medians.items()]
    report.table("Federated logins", ["Work", "Rate /s", "p99 ms"], rows)
