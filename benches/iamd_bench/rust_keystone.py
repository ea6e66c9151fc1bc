"""Keystone in Rust, on Keystone's database and keys, beside Open Policy Agent."""

from .client import Client
from .keystone import Keystone
from .options import RustKeystoneFiles
from .processes import Process, free_port
from .workspace import Workspace

# Follows Keystone's own. Both listeners would be on every address by default.
CONFIG = """
[auth]
methods = external,password,token,oauth1,mapped,application_credential

[api_policy]
opa_base_url = unix://{socket}

[audit]
spool_dir = {folder}/audit

[interface_public]
type = http
tcp_address = 127.0.0.1:{port}

[interface_metrics]
tcp_address = 127.0.0.1:{metrics_port}
"""


class RustKeystone:
    def __init__(self, workspace: Workspace, files: RustKeystoneFiles, keystone: Keystone) -> None:
        self.anonymous = Client(free_port())
        folder = workspace.folder("rust-keystone")
        socket = folder / "opa.sock"
        # Without these it would ask the internet for a newer version, and log each decision.
        quiet = ["--skip-version-check", "--log-level=error"]
        command = ["opa", "run", "--server", f"--addr=unix://{socket}", *quiet]
        opa = Process([*command, "--ignore=*_test.rego", files.policies], folder / "opa.log")
        workspace.cleanup.callback(opa.stop)
        opa.wait_until(socket.exists)

        config = folder / "keystone.conf"
        shared = keystone.config.read_text().replace("postgresql+psycopg2", "postgresql")
        config.write_text(
            shared.replace("[identity]", "[identity]\ncaching = true")
            + CONFIG.format(
                socket=socket, folder=folder, port=self.anonymous.port, metrics_port=free_port()
            )
        )
        self.process = Process([files.binary, f"--config={config}"], folder / "keystone.log")
        workspace.cleanup.callback(self.process.stop)
        self.process.wait_until(lambda: self.anonymous.answers("/v3"))
