"""OpenStack Keystone as it is deployed: gunicorn, fernet tokens and memcached."""

import grp
import os
import pwd
import socket
import sys
import time
from pathlib import Path

from .client import Client, login_request
from .population import OWNER, PASSWORD
from .postgres import Postgres
from .processes import CORES, Process, free_port, require, run, unprivileged_user
from .workspace import Workspace

DOMAIN = "Default"
ADMIN_PROJECT = {"project": {"name": "admin", "domain": {"name": DOMAIN}}}
# The lowest there is. Only the set-up hashes; no call that is measured on Keystone does.
BCRYPT_COST = 4

# Tokens and cache entries outlast the run, so Keystone never has to fill its cache again.
# By default it would cut the list off at 1,000, two users short.
CONFIG = """
[DEFAULT]
max_db_limit = 2000

[database]
connection = {database}

[cache]
enabled = true
backend = dogpile.cache.pymemcache
memcache_servers = 127.0.0.1:{memcached_port}
expiration_time = 86400

[token]
provider = fernet
expiration = 86400

[identity]
password_hash_rounds = {bcrypt_cost}

[fernet_tokens]
key_repository = {folder}/fernet-keys

[fernet_receipts]
key_repository = {folder}/fernet-keys

[credential]
key_repository = {folder}/credential-keys
"""


class Keystone:
    process: Process

    def __init__(self, workspace: Workspace, postgres: Postgres) -> None:
        self.folder = workspace.folder("keystone")
        self.database = postgres.create_database("keystone")
        self.anonymous = Client(free_port())
        self._cleanup = workspace.cleanup
        self.config = self.folder / "keystone.conf"
        self.config.write_text(
            CONFIG.format(
                database=self.database.url("postgresql+psycopg2"),
                memcached_port=self._start_memcached(),
                bcrypt_cost=BCRYPT_COST,
                folder=self.folder,
            )
        )
        self._install()
        self._start()

    def admin(self) -> Client:
        login = login_request(DOMAIN, OWNER, PASSWORD, ADMIN_PROJECT)
        return Client(self.anonymous.port, self.anonymous.log_in(login))

    def issue_tokens(self) -> str:
        """A line for each of the thousand users."""
        module = f"{__package__}.keystone_tokens"
        return run([sys.executable, "-m", module, f"--config-file={self.config}"])

    def restart(self) -> float:
        """Returns the seconds from the start to the first reply."""
        self.process.stop()
        began = time.perf_counter()
        self._start()
        return time.perf_counter() - began

    def _start_memcached(self) -> int:
        port = free_port()
        command = [str(require("memcached", "memcached")), "--listen=127.0.0.1", f"--port={port}"]
        process = Process(command, self.folder / "memcached.log", user=unprivileged_user())
        self._cleanup.callback(process.stop)

        def is_listening() -> bool:
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        process.wait_until(is_listening)
        return port

    def _install(self) -> None:
        manage = [str(Path(sys.executable).with_name("keystone-manage"))]
        manage.append(f"--config-file={self.config}")
        owner = [
            f"--keystone-user={pwd.getpwuid(os.geteuid()).pw_name}",
            f"--keystone-group={grp.getgrgid(os.getegid()).gr_name}",
        ]
        catalog = ["--bootstrap-region-id=eu-de", f"--bootstrap-public-url={self.anonymous.url}/v3"]
        run([*manage, "db_sync"])
        run([*manage, "fernet_setup", *owner])
        run([*manage, "credential_setup", *owner])
        env = {**os.environ, "OS_BOOTSTRAP_PASSWORD": PASSWORD}
        run([*manage, "bootstrap", *catalog], env)

    def _start(self) -> None:
        command = [
            str(Path(sys.executable).with_name("gunicorn")),
            f"--workers={CORES}",
            f"--bind=127.0.0.1:{self.anonymous.port}",
            "--timeout=180",
            "--no-control-socket",
            f"{__package__}.keystone_wsgi:application()",
        ]
        env = {**os.environ, "OS_KEYSTONE_CONFIG_FILES": str(self.config)}
        self.process = Process(command, self.folder / "keystone.log", env)
        self._cleanup.callback(self.process.stop)
        self.process.wait_until(lambda: self.anonymous.answers("/v3"))
