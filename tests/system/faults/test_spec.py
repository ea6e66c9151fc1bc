"""Requests that schemathesis generates from iamd's own spec, sent as the owner.

For a longer search, set SPEC_SEED and SPEC_EXAMPLES.
"""

import os
import re

from harness import Client, free_port
from stack.commands import run

SEED = os.environ.get("SPEC_SEED", "1")
EXAMPLES = int(os.environ.get("SPEC_EXAMPLES", "10"))
CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
]
POLICY = {"Version": "1.1", "Statement": [{"Effect": "Allow", "Action": ["iam:users:getUser"]}]}


def existing_things(admin):
    """Values for parameters, since a made-up id gets no further than a 404."""

    def create(path, kind, **fields):
        return admin.call("POST", path, {kind: fields}).expect(201).json[kind]

    def first_of(kinds):
        return admin.call("GET", f"/v3/{kinds}").expect(200).json[kinds][0]["id"]

    user_id = create("/v3/users", "user", name="fuzzed")["id"]
    role = {"display_name": "fuzzed", "type": "AX", "description": "", "policy": POLICY}
    key = create("/v3.0/OS-CREDENTIAL/credentials", "credential", user_id=user_id)
    return {
        "path.domain_id": admin.account_id,
        "path.user_id": user_id,
        "path.group_id": create("/v3/groups", "group", name="fuzzed")["id"],
        "path.project_id": create("/v3/projects", "project", name="eu-de_fuzzed")["id"],
        "path.role_id": create("/v3.0/OS-ROLE/roles", "role", **role)["id"],
        "path.access_key": key["access"],
        "path.region_id": first_of("regions"),
        "path.service_id": first_of("services"),
        "path.endpoint_id": first_of("endpoints"),
        "header.X-Subject-Token": admin.login().token,
    }


def test_no_request_causes_a_500_or_a_reply_that_departs_from_the_spec(join, tmp_path):
    metrics = f"127.0.0.1:{free_port()}"
    node = join(IAMD_LOGINS__FAILURES_PER_MINUTE="0", IAMD_METRICS__LISTEN=metrics)
    admin = node.client.login()
    parameters = (f'"{name}" = "{value}"' for name, value in existing_things(admin).items())
    (tmp_path / "schemathesis.toml").write_text("\n".join(["[parameters]", *parameters]))

    # Deletions go last, so that the other operations find something to work on.
    for selection in ("--exclude-method=DELETE", "--include-method=DELETE"):
        run(
            *("schemathesis", "run", f"{node.url}/openapi.json", f"--url={node.url}", selection),
            *(f"--header=X-Auth-Token: {admin.token}", f"--checks={','.join(CHECKS)}"),
            *(f"--seed={SEED}", f"--max-examples={EXAMPLES}", "--phases=examples,coverage,fuzzing"),
            *("--suppress-health-check=all", "--max-redirects=0", "--request-timeout=60"),
            cwd=tmp_path,
            timeout=60 * EXAMPLES,
        )

    # A run that lost its token, or found nothing to work on, would pass on errors alone.
    admin.call("GET", "/v3/users").expect(200)
    counts = Client(f"http://{metrics}").call("GET", "/metrics").expect(200).body.decode()
    replies = re.findall(r'method="(\w+)",route="([^"]+)",status="(\d)', counts)
    succeeded = {(method.lower(), route) for method, route, status in replies if status == "2"}
    paths = admin.call("GET", "/openapi.json").json["paths"]
    operations = {(method, path) for path in paths for method in paths[path]}
    assert ("put", "/v3.0/OS-USER/users/{user_id}") in succeeded
    assert len(operations - succeeded) < len(operations) / 4, sorted(operations - succeeded)
