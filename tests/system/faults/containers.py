"""The binary under test in a container, for the faults that need a kernel's help."""

from collections.abc import Mapping
from contextlib import AbstractContextManager

from harness import OWNER_PASSWORD, binary
from stack.docker import Container, container, stand_in

SECRET_KEY = "the key that the nodes of a test share"


def iamd_container(env: Mapping[str, str], *options: str) -> AbstractContextManager[Container]:
    return container(
        stand_in("debian"),
        ["iamd", "serve"],
        [f"--volume={binary()}:/usr/local/bin/iamd:ro", "--user=10001", "--read-only", *options],
        {"IAMD_SECRET_KEY": SECRET_KEY, "IAMD_BOOTSTRAP__PASSWORD": OWNER_PASSWORD, **env},
    )
