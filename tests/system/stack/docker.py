"""Containers and networks that last for a test."""

import functools
import json
import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stack.commands import run


def unique_name() -> str:
    return f"iamd-test-{secrets.token_hex(6)}"


@functools.cache
def stand_in(name: str) -> str:
    """The image that stands in for the public one, built unless it is there."""
    run(Path(__file__).with_name("build-images"), name, timeout=1200)
    return f"iamd-stand-in/{name}"


@dataclass(frozen=True)
class Container:
    name: str

    def inspect(self) -> Any:
        return json.loads(run("docker", "container", "inspect", self.name))[0]

    @property
    def address(self) -> str:
        [attachment] = self.inspect()["NetworkSettings"]["Networks"].values()
        return str(attachment["IPAddress"])

    def execute(self, *command: str) -> str:
        return run("docker", "exec", self.name, *command)

    def in_its_network(self, *command: str, stdin: str = "") -> str:
        """Runs a program of the host with the container's view of the network."""
        pid = self.inspect()["State"]["Pid"]
        assert pid, f"{self.name} is not running"
        return run("nsenter", f"--target={pid}", "--net", *command, stdin=stdin)

    def cut_off_from(self, *others: "Container") -> None:
        """Drops packets both ways in silence, as a pulled cable does."""
        peers = ", ".join(other.address for other in others)
        rules = f"""table ip cut {{
            chain arriving {{ type filter hook input priority 0; ip saddr {{ {peers} }} drop; }}
            chain leaving {{ type filter hook output priority 0; ip daddr {{ {peers} }} drop; }}
        }}\n"""
        self.in_its_network("nft", "--file", "-", stdin=rules)

    def let_back(self) -> None:
        self.in_its_network("nft", "delete", "table", "ip", "cut")

    def connections_to(self, other: "Container") -> list[str]:
        listing = ("ss", "--no-header", "--tcp", "--numeric", "state", "established")
        return self.in_its_network(*listing, "dst", other.address).splitlines()


@contextmanager
def container(
    image: str, command: Sequence[str], options: Sequence[str], env: Mapping[str, str]
) -> Iterator[Container]:
    """Starts a container. At the end its log is printed, which pytest shows if a test failed."""
    name = unique_name()
    variables = [f"--env={key}={value}" for key, value in env.items()]
    run("docker", "create", f"--name={name}", *variables, *options, image, *command)
    try:
        run("docker", "start", name)
        yield Container(name)
    finally:
        print(f"Log of {command}:\n", run("sh", "-c", 'docker logs --tail=60 "$0" 2>&1', name))
        run("docker", "rm", "--force", "--volumes", name)


@contextmanager
def closed_network() -> Iterator[str]:
    """A network from which nothing is routed out. The host reaches its containers by address."""
    name = unique_name()
    run("docker", "network", "create", "--internal", name)
    try:
        yield name
    finally:
        run("docker", "network", "rm", name)
