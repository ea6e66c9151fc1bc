"""A network between iamd and PostgreSQL, which delays each round trip and counts them."""

import socket
import time
from contextlib import suppress
from threading import Event, Thread

from .postgres import PORT, Database
from .workspace import Workspace

DELAY_SECONDS = 0.001
SOCKET = f".s.PGSQL.{PORT}"


class Relay:
    def __init__(self, workspace: Workspace, database: Database) -> None:
        self.database = Database(workspace.folder("relay"), database.name)
        self.round_trips = 0
        self._target = str(database.socket_folder / SOCKET)
        self._listener = workspace.cleanup.enter_context(socket.socket(socket.AF_UNIX))
        self._listener.bind(str(self.database.socket_folder / SOCKET))
        self._listener.listen()
        Thread(target=self._accept, daemon=True).start()

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                Thread(target=self._forward, args=[client], daemon=True).start()

    def _forward(self, client: socket.socket) -> None:
        """A round trip begins when the client speaks after an answer."""
        answered = Event()
        with suppress(OSError), client, socket.socket(socket.AF_UNIX) as server:
            server.connect(self._target)
            Thread(target=_answer, args=[server, client, answered], daemon=True).start()
            while data := client.recv(1 << 16):
                if answered.is_set():
                    answered.clear()
                    self.round_trips += 1
                    time.sleep(DELAY_SECONDS)
                server.sendall(data)
            server.shutdown(socket.SHUT_RDWR)


def _answer(server: socket.socket, client: socket.socket, answered: Event) -> None:
    with suppress(OSError):
        while data := server.recv(1 << 16):
            answered.set()
            client.sendall(data)
