"""A real Keystone on SQLite."""

import http.client
import os
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import pytest

from harness import OWNER_PASSWORD, PATIENCE_SECONDS, ROOT, Client, free_port

HERE = Path(__file__).parent
PACKAGES = ROOT / "target/keystone-packages"

# bcrypt is Keystone's default. A low cost keeps a debug build of iamd quick.
CONFIG = """
[database]
connection = sqlite:///{folder}/keystone.db
sqlite_synchronous = false

[identity]
password_hash_rounds = 5

[fernet_tokens]
key_repository = {folder}/keys

[fernet_receipts]
key_repository = {folder}/keys
"""


@dataclass(frozen=True)
class Keystone:
    admin: Client
    config: Path
    # The variables of an administrator's shell on its host.
    env: dict[str, str]


@pytest.fixture(scope="package")
def keystone(tmp_path_factory):
    install()
    folder, port = tmp_path_factory.mktemp("keystone"), free_port()
    config, url = folder / "keystone.conf", f"http://127.0.0.1:{port}"
    config.write_text(CONFIG.format(folder=folder))
    env = environment(url, folder)
    command = [sys.executable, HERE / "keystone_server.py", config, str(port), OWNER_PASSWORD]
    with subprocess.Popen(command, env=env, cwd=folder) as server:
        try:
            wait_until_ready(server, Client(url))
            yield Keystone(log_in(Client(url)), config, env)
        finally:
            server.terminate()


def install():
    pins, installed = HERE / "requirements.txt", PACKAGES / "requirements.txt"
    if installed.exists() and installed.read_text() == pins.read_text():
        return
    shutil.rmtree(PACKAGES, ignore_errors=True)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-compile"]
    subprocess.run([*pip, "--target", PACKAGES, "-r", pins], check=True)
    shutil.copy(pins, installed)


def environment(url, folder):
    # A developer's own settings could point a client at a real cloud.
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("OS_", "IAMD_"))}
    no_clouds = folder / "clouds.yaml"
    no_clouds.write_text("clouds: {}\n")
    return inherited | {
        "PYTHONPATH": str(PACKAGES),
        "no_proxy": "127.0.0.1",
        "OS_CLIENT_CONFIG_FILE": str(no_clouds),
        "OS_CLIENT_SECURE_FILE": str(no_clouds),
        "OS_AUTH_URL": f"{url}/v3",
        "OS_USERNAME": "admin",
        "OS_PASSWORD": OWNER_PASSWORD,
        "OS_USER_DOMAIN_ID": "default",
        "OS_PROJECT_NAME": "admin",
        "OS_PROJECT_DOMAIN_ID": "default",
    }


def wait_until_ready(server, client):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            client.call("GET", "/v3").expect(200)
            return
        except (OSError, http.client.HTTPException):
            assert server.poll() is None, "Keystone exited"
            assert time.monotonic() < deadline, "Keystone does not answer"
            time.sleep(0.2)


def log_in(client):
    admin = {"name": "admin", "domain": {"id": "default"}}
    password = {"user": {**admin, "password": OWNER_PASSWORD}}
    auth = {
        "identity": {"methods": ["password"], "password": password},
        "scope": {"project": admin},
    }
    reply = client.call("POST", "/v3/auth/tokens", {"auth": auth}).expect(201)
    return Client(client.url, reply.headers["X-Subject-Token"])
