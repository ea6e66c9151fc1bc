"""A temporary folder, and the clean-up of all that is started in it."""

import os
import signal
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from .errors import BenchError


@dataclass(frozen=True)
class Workspace:
    path: Path
    cleanup: ExitStack

    def folder(self, name: str) -> Path:
        folder = self.path / name
        folder.mkdir(mode=0o700)
        return folder


@contextmanager
def temporary_workspace() -> Iterator[Workspace]:
    """Also turns signals and the benchmark's errors into an orderly exit."""
    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(stop, lambda number, _frame: sys.exit(128 + number))
    # Not /tmp, which is often in memory.
    parent = os.environ.get("TMPDIR", "/var/tmp")
    try:
        with ExitStack() as cleanup:
            name = cleanup.enter_context(tempfile.TemporaryDirectory("", "iamd-bench-", parent))
            # Under root, PostgreSQL runs as another user, who has to reach its own folder.
            os.chmod(name, 0o711)
            yield Workspace(Path(name).absolute(), cleanup)
    except BenchError as error:
        sys.exit(f"benches/run: {error}")
