"""Putting a server under load."""

import json
import random
from dataclasses import dataclass
from pathlib import Path

from .calls import Api, Call
from .errors import BenchError
from .population import STAFF, Tokens, fresh_serial
from .processes import run
from .sample import CONNECTIONS

SCRIPT = Path(__file__).parent.parent / "load.lua"


@dataclass(frozen=True)
class Load:
    replies: int
    rate: float
    p99_ms: float


def apply_load(
    api: Api, call: Call, seconds: int, *, connections: int = CONNECTIONS, warm_up: bool = False
) -> Load:
    work = (api.caller.url, call, _template(api, call), api.numbers, api.tokens)
    return send_repeatedly(*work, seconds, connections=connections, warm_up=warm_up)


def send_repeatedly(
    url: str,
    call: str,
    template: str,
    numbers: range,
    tokens: Tokens,
    seconds: int,
    *,
    connections: int = CONNECTIONS,
    warm_up: bool = False,
) -> Load:
    """`template` is a request with the slots that load.lua fills."""
    options = [
        "--threads=1",
        f"--connections={connections}",
        f"--duration={seconds}s",
        # wrk leaves slower replies out of its percentiles.
        f"--timeout={seconds + 1}s",
        f"--script={SCRIPT}",
    ]
    script_arguments = [
        template,
        numbers.start,
        len(numbers),
        random.randrange(len(numbers)),
        fresh_serial(),
        tokens.prefix,
        tokens.file or "",
        "strict" if warm_up else "quick",
        len(STAFF),
    ]
    output = run(["wrk", *options, url, "--", *map(str, script_arguments)])
    totals = json.loads(output.splitlines()[-1])
    if totals["refused"] or totals["broken"]:
        raise BenchError(
            f"{call}: {totals['refused']} of {totals['replies']} replies were not 2xx, "
            f"and {totals['broken']} connections failed"
        )
    if not totals["replies"] and not warm_up:
        raise BenchError(f"{call}: no reply came in {seconds} s; try more --seconds")
    rate = totals["replies"] / totals["microseconds"] * 1e6
    return Load(totals["replies"], rate, totals["p99"] / 1000)


def _template(api: Api, call: Call) -> str:
    """The request as it goes over the wire, with the slots that load.lua fills."""
    request = api.request(call, "<number>", "<serial>", "<token>")
    headers = {"Host": f"127.0.0.1:{api.caller.port}", **api.client(call).headers(request)}
    if request.body is not None:
        # Numbers and serials have a fixed width, so one length fits all.
        example = api.request(call, str(api.numbers.start), str(fresh_serial()), "")
        headers["Content-Length"] = str(len(example.body_text()))
    lines = [f"{name}: {value}" for name, value in headers.items()]
    start = f"{request.method} {request.path} HTTP/1.1"
    return "\r\n".join([start, *lines, "", request.body_text()])
