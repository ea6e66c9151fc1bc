"""Single HTTP requests, for setting up and for checking replies."""

import json
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from http.client import HTTPConnection, HTTPException, HTTPResponse
from typing import Any

from .errors import BenchError
from .processes import PATIENCE_SECONDS


@dataclass(frozen=True)
class Request:
    method: str
    path: str
    body: object = None
    headers: Mapping[str, str] = field(default_factory=dict)

    def body_text(self) -> str:
        return "" if self.body is None else json.dumps(self.body)


@dataclass(frozen=True)
class Client:
    port: int
    token: str | None = None

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}"

    def headers(self, request: Request) -> dict[str, str]:
        headers = dict(request.headers)
        if self.token is not None:
            headers["X-Auth-Token"] = self.token
        if request.body is not None:
            headers["Content-Type"] = "application/json"
        return headers

    @contextmanager
    def open(self, request: Request) -> Iterator[HTTPResponse]:
        what = f"{request.method} {self.url}{request.path}"
        body = request.body_text() or None
        try:
            with closing(HTTPConnection("127.0.0.1", self.port, PATIENCE_SECONDS)) as connection:
                connection.request(request.method, request.path, body, self.headers(request))
                reply = connection.getresponse()
                if not 200 <= reply.status <= 299:
                    said = reply.read(500).decode(errors="replace")
                    raise BenchError(f"{what} gave {reply.status}: {said}")
                yield reply
        except (OSError, HTTPException) as error:
            raise BenchError(f"{what} failed: {error!r}") from error

    def send(self, request: Request) -> Any:
        with self.open(request) as reply:
            return json.loads(reply.read() or "null")

    def answers(self, path: str) -> bool:
        try:
            with self.open(Request("GET", path)):
                return True
        except BenchError:
            return False

    def create(self, kind: str, **fields: str) -> str:
        """Creates a user or a group, and returns its id."""
        return str(self.send(Request("POST", f"/v3/{kind}s", {kind: fields}))[kind]["id"])

    def id_of(self, kind: str, name: str) -> str:
        return str(self.send(Request("GET", f"/v3/{kind}s?name={name}"))[f"{kind}s"][0]["id"])

    def log_in(self, request: Request) -> str:
        with self.open(request) as reply:
            reply.read()
            return str(reply.headers["X-Subject-Token"])


def login_request(domain: str, name: str, password: str, scope: object = None) -> Request:
    user = {"name": name, "password": password, "domain": {"name": domain}}
    identity = {"methods": ["password"], "password": {"user": user}}
    auth = {"identity": identity} if scope is None else {"identity": identity, "scope": scope}
    return Request("POST", "/v3/auth/tokens", {"auth": auth})
