"""Running programs, and the commands that the manual prints."""

import re
import subprocess
from collections.abc import Mapping
from pathlib import Path

from harness import PATIENCE_SECONDS, ROOT


def run(
    *command: str | Path,
    stdin: str = "",
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
    timeout: float = PATIENCE_SECONDS,
) -> str:
    """Returns what the command printed, or fails with it."""
    done = subprocess.run(
        command, input=stdin, cwd=cwd, env=env, timeout=timeout, capture_output=True, text=True
    )
    assert done.returncode == 0, f"{command} gave {done.returncode}:\n{done.stdout}{done.stderr}"
    return done.stdout.strip()


def documented(page: str, title: str) -> str:
    """The shell block of a page under docs/ that starts with the comment `title`."""
    text = (ROOT / "docs" / page).read_text()
    block = re.search(rf"^```sh\n# {re.escape(title)}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    assert block, f"docs/{page} has no block named {title!r}"
    return block[1]


def printed_passwords(log: str) -> list[str]:
    """The passwords that iamd has generated for an owner."""
    return re.findall(r"Password: +(\S+) +\(shown this once\)", log)
