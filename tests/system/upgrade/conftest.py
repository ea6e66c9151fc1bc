import subprocess
from pathlib import Path

import pytest

from faults.containers import SECRET_KEY
from faults.postgres import postgres_server


@pytest.fixture(scope="package")
def last_release():
    script = Path(__file__).with_name("build-last-release")
    return Path(subprocess.check_output([script], text=True).strip())


@pytest.fixture(scope="package")
def postgres():
    with postgres_server() as server:
        yield server


@pytest.fixture
def database(postgres):
    return postgres.create_database()


@pytest.fixture
def settings(database):
    return {
        "IAMD_DATABASE__URL": database,
        "IAMD_SECRET_KEY": SECRET_KEY,
        "IAMD_DATABASE__TIMEOUT_MS": "30000",
        "IAMD_SERVER__CLIENT_TIMEOUT_SECONDS": "300",
        "IAMD_MFA__ALLOW_CODE_REUSE": "true",
        "IAMD_PASSWORDS__ARGON2_MEMORY_KIB": "64",
    }


@pytest.fixture
def old(start_node, last_release, settings):
    return start_node(program=last_release, **settings)


@pytest.fixture
def start_new(old, start_node, settings):
    """Starts this build beside the last release, which migrates the schema under it."""
    return lambda: start_node(**settings)
