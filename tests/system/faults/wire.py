"""HTTP by hand, for requests that no client library would send."""

import http.client
import select
import socket
from collections.abc import Mapping
from urllib.parse import urlsplit

from harness import Reply


def connect(url: str) -> socket.socket:
    address = urlsplit(url)
    return socket.create_connection((address.hostname, address.port or 80), timeout=60)


def is_listening(url: str) -> bool:
    try:
        connect(url).close()
    except ConnectionError:
        return False
    return True


def head(method: str, path: str, headers: Mapping[str, object]) -> bytes:
    fields = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
    return f"{method} {path} HTTP/1.1\r\nHost: localhost\r\n{fields}\r\n".encode()


def read_reply(connection: socket.socket) -> Reply:
    with http.client.HTTPResponse(connection) as response:
        response.begin()
        return Reply(response.status, response.headers, response.read())


def has_answered(connection: socket.socket, within: float = 0) -> bool:
    """Whether the server has sent something, or has hung up."""
    poll = select.poll()
    poll.register(connection, select.POLLIN)
    return bool(poll.poll(within * 1000))


def hangs_up(connection: socket.socket, dribble: bytes, seconds: int = 20) -> bool:
    """Whether the server ends the connection while `dribble` is sent five times a second."""
    try:
        for _ in range(seconds * 5):
            connection.sendall(dribble)
            if has_answered(connection, within=0.2) and not connection.recv(65536):
                return True
    except ConnectionError:
        return True
    return False
