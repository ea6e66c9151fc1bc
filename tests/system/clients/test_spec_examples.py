"""The spec's examples and rules, held against a validator of JSON Schema and against the server."""

import json

import pytest
from jsonschema import Draft202012Validator

from harness import ROOT

SPEC = json.loads((ROOT / "openapi/openapi.json").read_text())
ALLOW = {"Effect": "Allow", "Action": ["iam:users:get*"]}


def faults(value, schema):
    validator = Draft202012Validator({**schema, "components": SPEC["components"]})
    return [error.message for error in validator.iter_errors(value)]


def examples(node):
    """Each example of a body or a parameter, with its schema."""
    if isinstance(node, dict) and "schema" in node:
        named = [example["value"] for example in node.get("examples", {}).values()]
        for example in [node["example"]] if "example" in node else named:
            yield example, node["schema"]
    elif isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from examples(child)


def assert_spec_and_server_agree(owner, path, body, *, is_valid):
    schema = SPEC["paths"][path]["post"]["requestBody"]["content"]["application/json"]["schema"]
    assert (faults(body, schema) == []) == is_valid
    return owner.call("POST", path, body).expect(201 if is_valid else 400)


def test_every_example_fits_its_schema():
    found = list(examples([SPEC["paths"], SPEC["components"]["responses"]]))

    assert len(found) > 200
    assert [fault for example, schema in found for fault in faults(example, schema)] == []


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("/v3.0/OS-USER/users", {"user": {}}),
        ("/v3.0/OS-USER/users", {"user": {"name": "spec", "access_mode": "all"}}),
        ("/v3/users", {"user": {"name": None}}),
        ("/v3/groups", {"group": {}}),
        ("/v3/projects", {"project": {}}),
        ("/v3/projects", {"project": {"name": "eu-de_spec", "tags": "web"}}),
        ("/v3.0/OS-ROLE/roles", {"role": {"display_name": "spec", "type": "AX"}}),
    ],
)
def test_a_creation_says_what_it_needs(owner, path, body):
    assert_spec_and_server_agree(owner, path, body, is_valid=False)


@pytest.mark.parametrize(
    ("statements", "is_valid"),
    [
        ([ALLOW] * 8, True),
        ([{"Sid": "a", "Effect": "Deny", "NotAction": ["*"], "Resource": ["obs:*"] * 10}], True),
        ([ALLOW | {"Resource": {"uri": ["/iam/agencies/1"]}}], True),
        ([ALLOW | {"Condition": {"StringEquals": {"g:UserName": ["ines"]}}}], True),
        ([], False),
        ([ALLOW] * 9, False),
        ([{"Effect": "Allow"}], False),
        ([ALLOW | {"Effect": "Maybe"}], False),
        ([ALLOW | {"NotAction": ["*"]}], False),
        ([ALLOW | {"Action": ["iam users"]}], False),
        ([ALLOW | {"Action": ["*"] * 101}], False),
        ([ALLOW | {"Resource": ["obs:*"] * 11}], False),
        ([ALLOW | {"Condition": {"StringEquals": {"g:UserName": "ines"}}}], False),
        ([ALLOW | {"Principal": "*"}], False),
    ],
)
def test_the_schema_of_a_policy_has_the_servers_rules(owner, statements, is_valid):
    path, policy = "/v3.0/OS-ROLE/roles", {"Version": "1.1", "Statement": statements}
    body = {"role": {"display_name": "spec", "type": "AX", "policy": policy}}

    reply = assert_spec_and_server_agree(owner, path, body, is_valid=is_valid)

    if is_valid:
        owner.call("DELETE", f"{path}/{reply.json['role']['id']}").expect(200)
