"""One of the project's compose files, under a name and a port of its own."""

import os
import shutil
from collections.abc import Mapping
from pathlib import Path

from harness import ROOT, Client, free_port
from stack.commands import run
from stack.docker import Container, stand_in, unique_name

BUILD_SECONDS = 2400


class Compose:
    def __init__(
        self, folder: Path, home: Path = ROOT, env: Mapping[str, str] | None = None
    ) -> None:
        """Commands run in `folder`, with the compose file that is in `home`."""
        port = free_port()
        self.client = Client(f"http://127.0.0.1:{port}")
        self._folder = folder
        self._program = "docker-compose" if shutil.which("docker-compose") else "docker compose"
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("IAMD_", "COMPOSE_"))}
        self._env = inherited | {
            "COMPOSE_FILE": str(home / "docker-compose.yml"),
            "COMPOSE_PROJECT_NAME": unique_name(),
            "COMPOSE_HTTP_TIMEOUT": "300",
            "HOST_PORT": str(port),
        }
        self._env |= env or {
            "RUST_IMAGE": os.environ.get("RUST_IMAGE") or stand_in("rust"),
            "RUNTIME_IMAGE": os.environ.get("RUNTIME_IMAGE") or stand_in("debian"),
            "POSTGRES_IMAGE": os.environ.get("POSTGRES_IMAGE") or stand_in("postgres"),
        }

    def shell(self, script: str, timeout: float = 300) -> str:
        """Runs lines as the manual prints them."""
        script = script.replace("docker compose", self._program)
        return run("bash", "-euc", script, cwd=self._folder, env=self._env, timeout=timeout)

    def container(self, service: str) -> Container:
        return Container(self.shell(f"docker compose ps --all --quiet {service}"))
