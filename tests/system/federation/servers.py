"""Runs an identity provider's web server on loopback."""

import os
import subprocess
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from harness import PATIENCE_SECONDS, Client


def provider_url(port: int) -> str:
    """To a browser, `localhost` is another site than iamd's 127.0.0.1."""
    return f"http://localhost:{port}"


@contextmanager
def serving(
    command: Sequence[str], env: Mapping[str, str], folder: Path, url: str, probe: str
) -> Iterator[None]:
    """Waits until the path `probe` answers."""
    log = folder / "server.log"

    def is_ready() -> bool:
        with suppress(OSError):
            reply = Client(url).call("GET", probe)
            assert reply.status == 200, f"{reply.body!r}\n{log.read_text()}"
            return True
        return False

    with (
        log.open("wb") as output,
        subprocess.Popen(command, env=os.environ | env, stdout=output, stderr=output) as process,
    ):
        try:
            deadline = time.monotonic() + PATIENCE_SECONDS
            while not is_ready():
                assert process.poll() is None, log.read_text()
                assert time.monotonic() < deadline, log.read_text()
                time.sleep(0.1)
            yield
        finally:
            process.terminate()
            print(f"Log of {url}:\n{log.read_text()}")
