"""Reads the recipes of docs/clients.md, and runs them as a reader would."""

import os
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

from harness import OWNER_PASSWORD, ROOT

PAGE = ROOT / "docs/clients.md"
# Ends a client that hangs. The longest honest wait is a Rust build on a busy machine.
TIMEOUT_SECONDS = 1200
# A developer's own settings could point a client at a real cloud.
CLIENT_SETTINGS = ("OS_", "HUAWEICLOUD_", "IAM_")


def blocks(heading: str, language: str) -> list[str]:
    """The code blocks of one language under a heading; `text` blocks hold expected output."""
    section = re.search(
        rf"^## {re.escape(heading)}\n(.*?)(?=^## |\Z)", PAGE.read_text(), re.M | re.S
    )
    assert section, f"{PAGE.name} has no section {heading!r}"
    found = re.findall(rf"^```{language}\n(.*?)^```$", section[1], re.M | re.S)
    assert found, f"{heading!r} has no {language} block"
    return found


def block(heading: str, language: str) -> str:
    [only] = blocks(heading, language)
    return only


def openstack_variables() -> str:
    return blocks("OpenStack command line", "sh")[0]


@dataclass(frozen=True)
class Terminal:
    """A shell in an empty folder, with the variables that the page asks for."""

    url: str
    folder: Path

    def attempt(self, script: str) -> subprocess.CompletedProcess[str]:
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(CLIENT_SETTINGS)}
        no_clouds = self.folder / "clouds.yaml"
        no_clouds.write_text("clouds: {}\n")
        settings = {
            "IAM_URL": self.url,
            "IAM_PASSWORD": OWNER_PASSWORD,
            "OS_CLIENT_CONFIG_FILE": str(no_clouds),
            "OS_CLIENT_SECURE_FILE": str(no_clouds),
        }
        return subprocess.run(
            ["bash", "-euo", "pipefail", "-c", script],
            cwd=self.folder,
            env=inherited | settings,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=TIMEOUT_SECONDS,
            check=False,
        )

    def run(self, script: str) -> str:
        """Returns what a script printed; every command in it must succeed."""
        result = self.attempt(script)
        assert result.returncode == 0, f"{script}\n{result.stdout}\n{result.stderr}"
        return result.stdout

    def python(self, source: str, *, after: str = "") -> str:
        (self.folder / "recipe.py").write_text(source)
        return self.run(f"{after}\npython recipe.py")
