"""One iamd sandbox for the whole run, reset before each test."""

import os
from pathlib import Path

import pytest
import requests
from huaweicloudsdkcore.auth.credentials import GlobalCredentials
from huaweicloudsdkiam.v3 import IamClient
from testcontainers.core.container import DockerContainer
from testcontainers.core.network import Network
from testcontainers.core.wait_strategies import HttpWaitStrategy

SEED = Path(__file__).parents[1] / "seed.toml"
# As in the seed.
ACCOUNT_ID = "0a1b2c3d4e5f60718293a4b5c6d7e8f9"
ACCESS, SECRET = "SEEDEDACCESSKEY00001", "seededsecretkey0000000000000000000000001"


class Sandbox:
    def __init__(self, url):
        self.url = url

    def reset(self):
        self._call("POST", "reset")

    def advance(self, time):
        self._call("POST", "clock", {"advance_seconds": int(time.total_seconds())})

    def mail(self):
        return self._call("GET", "mail").json()["messages"]

    def _call(self, method, route, body=None):
        reply = requests.request(method, f"{self.url}/iamd/sandbox/{route}", json=body, timeout=60)
        reply.raise_for_status()
        return reply


@pytest.fixture(scope="session")
def iamd_url():
    with Network() as network:
        postgres = (
            DockerContainer(os.environ.get("POSTGRES_IMAGE", "postgres:17"))
            .with_network(network)
            .with_network_aliases("postgres")
            .with_envs(POSTGRES_USER="iamd", POSTGRES_PASSWORD="sandbox")
            .with_command("postgres -c fsync=off")
        )
        iamd = (
            DockerContainer(os.environ.get("SANDBOX_IMAGE", "iamd"))
            .with_network(network)
            .with_volume_mapping(SEED, "/etc/iamd/seed.toml")
            .with_envs(
                IAMD_SANDBOX="true",
                IAMD_SEED="/etc/iamd/seed.toml",
                IAMD_DATABASE__URL="postgres://iamd:sandbox@postgres/iamd?sslmode=disable",
            )
            .waiting_for(HttpWaitStrategy(5080, "/readyz"))
        )
        # Any free port, on loopback only: a sandbox lets everyone in.
        iamd.ports["5080"] = ("127.0.0.1", None)
        # iamd waits for PostgreSQL by itself.
        with postgres, iamd:
            yield f"http://127.0.0.1:{iamd.get_exposed_port(5080)}"


@pytest.fixture(autouse=True)
def sandbox(iamd_url):
    sandbox = Sandbox(iamd_url)
    sandbox.reset()
    return sandbox


@pytest.fixture
def iam(iamd_url):
    """The Huawei SDK, as the account's owner."""
    credentials = GlobalCredentials(ACCESS, SECRET, ACCOUNT_ID)
    credentials = credentials.with_iam_endpoint(iamd_url).with_sts_endpoint(iamd_url)
    return IamClient.new_builder().with_credentials(credentials).with_endpoints([iamd_url]).build()
