"""What is in examples/, on the Dockerfile's last stage around the binary under test."""

import json
import os
import re
import shutil
import sys
import tomllib

import jsonschema
import pytest

from faults.waiting import wait_until_ready
from harness import ROOT
from stack.commands import documented, run
from stack.compose import Compose
from stack.docker import stand_in, unique_name

EXAMPLES = ROOT / "examples"


@pytest.fixture(scope="module")
def images(tmp_path_factory):
    """test_compose.py covers the first stage, which takes minutes."""
    context, name, debian = tmp_path_factory.mktemp("image"), unique_name(), stand_in("debian")
    shutil.copy(os.environ["IAMD_BINARY"], context / "iamd")
    (context / "roots").touch()
    prebuilt = "COPY iamd /out/bin/\nCOPY roots /etc/ssl/certs/ca-certificates.crt"
    recipe, count = re.subn(
        r"COPY \. \.\nRUN cargo install .*", prebuilt, (ROOT / "Dockerfile").read_text()
    )
    assert count == 1
    (context / "Dockerfile").write_text(recipe)
    bases = [f"--build-arg={base}_IMAGE={debian}" for base in ("RUST", "RUNTIME")]
    run("docker", "build", f"--tag={name}", *bases, context, timeout=600)
    yield {
        "SANDBOX_IMAGE": name,
        "POSTGRES_IMAGE": os.environ.get("POSTGRES_IMAGE") or stand_in("postgres"),
    }
    run("docker", "image", "rm", name)


def test_the_example_suite_passes_twice_against_one_container(images):
    suite = EXAMPLES / "pytest" / "test_users.py"
    env = os.environ | images
    # The container that tidies up after testcontainers would come from a registry.
    env |= {"TESTCONTAINERS_RYUK_DISABLED": "true"}
    # The engine is on this machine, even if the machine is itself a container.
    env |= {"TESTCONTAINERS_CONNECTION_MODE": "docker_host", "TC_HOST": "127.0.0.1"}
    options = ["--keep-duplicates", "--setup-show", "-p", "no:cacheprovider"]

    report = run(sys.executable, "-m", "pytest", *options, suite, suite, env=env, timeout=600)

    assert "6 passed" in report
    assert len(re.findall(r"SETUP +S iamd_url", report)) == 1


def test_the_compose_file_gives_a_seeded_sandbox_with_the_callers_settings(images):
    compose = Compose(EXAMPLES, EXAMPLES, images | {"IAMD_REGIONS": "eu-de,eu-nl"})
    try:
        compose.shell("docker compose up --detach")
        wait_until_ready(compose.client)
        routes = documented("testing.md", "Move the clock, read the mail, start afresh")

        printed = compose.shell(routes.replace("http://127.0.0.1:5080", compose.client.url))

        assert re.fullmatch(r'\{"now":"[^"]+"\}\s*\{"messages":\[\]\}', printed)
        admin = compose.client.login(account="acme", password="Admin-pass-1")
        for kind, name in [("roles", "server_adm"), ("projects", "eu-nl"), ("users", "ines")]:
            assert len(admin.call("GET", f"/v3/{kind}?name={name}").expect(200).json[kind]) == 1
        assert "this is a sandbox" in compose.shell("docker compose logs --no-color iamd")
    finally:
        print(compose.shell("docker compose logs --tail=60"))
        compose.shell("docker compose down --volumes")


def test_the_example_seed_fits_the_schema():
    schema = json.loads((EXAMPLES / "seed.schema.json").read_text())

    jsonschema.validate(tomllib.loads((EXAMPLES / "seed.toml").read_text()), schema)
