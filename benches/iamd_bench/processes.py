"""Running programs, and reading their use of memory and CPU from /proc."""

import os
import pwd
import re
import shutil
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from .errors import BenchError

Command = Sequence[str | Path]

CORES = len(os.sched_getaffinity(0))
PATIENCE_SECONDS = 180


def require(program: str, package: str) -> Path:
    found = shutil.which(program)
    if found is None:
        raise BenchError(f"{program} is missing (Debian: apt-get install {package})")
    return Path(found)


def unprivileged_user() -> pwd.struct_passwd | None:
    """Whom to run a program as that refuses root; None if we are not root."""
    return pwd.getpwnam("nobody") if os.geteuid() == 0 else None


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def run(
    command: Command,
    env: Mapping[str, str] | None = None,
    user: pwd.struct_passwd | None = None,
) -> str:
    """Returns the standard output of a command that has to succeed."""
    done = subprocess.run(
        command,
        env=env,
        cwd="/",
        user=user.pw_uid if user else None,
        group=user.pw_gid if user else None,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    if done.returncode != 0:
        said = (done.stderr or done.stdout)[-2000:].strip()
        raise BenchError(f"{Path(command[0]).name} ended with status {done.returncode}: {said}")
    return done.stdout


class Process:
    """A program in the background, out of reach of Ctrl-C so that it is stopped in its turn."""

    def __init__(
        self,
        command: Command,
        log: Path,
        env: Mapping[str, str] | None = None,
        user: pwd.struct_passwd | None = None,
    ) -> None:
        self._name = Path(command[0]).name
        self._log = log
        with log.open("wb") as output:
            self._child = subprocess.Popen(
                command,
                env=env,
                cwd=log.parent,
                user=user.pw_uid if user else None,
                group=user.pw_gid if user else None,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )

    def failure(self, what: str) -> BenchError:
        tail = self._log.read_text(errors="replace")[-2000:].strip()
        return BenchError(f"{self._name} {what}. Its log ends:\n{tail}")

    def wait_until(self, is_ready: Callable[[], bool]) -> None:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not is_ready():
            if self._child.poll() is not None:
                raise self.failure(f"ended with status {self._child.returncode}")
            if time.monotonic() > deadline:
                raise self.failure(f"was not ready after {PATIENCE_SECONDS} s")
            time.sleep(0.002)

    def wait_for_success(self) -> float:
        """Returns the peak memory in MiB."""
        # Polled, because the peak that wait4 gives includes this program's from before the exec.
        peak = 0.0
        while self._child.poll() is None:
            peak = max(peak, self.peak_mib())
            time.sleep(0.01)
        if self._child.returncode != 0:
            raise self.failure(f"ended with status {self._child.returncode}")
        return peak

    def wait_until_quiet(self) -> None:
        """Lets a server finish the requests that wrk left behind."""

        def is_quiet() -> bool:
            before = self._cpu_ticks()
            time.sleep(0.1)
            return self._cpu_ticks() == before

        self.wait_until(is_quiet)

    def stop(self, how: signal.Signals = signal.SIGTERM) -> None:
        self._child.send_signal(how)
        try:
            self._child.wait(timeout=20)
        except subprocess.TimeoutExpired:
            os.killpg(self._child.pid, signal.SIGKILL)
            self._child.wait()

    def resident_mib(self) -> float:
        return self._status_mib("VmRSS")

    def peak_mib(self) -> float:
        return self._status_mib("VmHWM")

    def forget_peak(self) -> None:
        Path(f"/proc/{self._child.pid}/clear_refs").write_text("5")

    def _status_mib(self, field: str) -> float:
        status = Path(f"/proc/{self._child.pid}/status").read_text()
        # A process that has just ended has no such line.
        found = re.search(rf"^{field}:\s+(\d+) kB", status, re.MULTILINE)
        return int(found[1]) / 1024 if found else 0.0

    def _cpu_ticks(self) -> int:
        """Of the whole process group, so that gunicorn's workers count."""
        ticks = 0
        for stat in Path("/proc").glob("[0-9]*/stat"):
            with suppress(FileNotFoundError, ProcessLookupError):
                fields = stat.read_bytes().rpartition(b")")[2].split()
                group, in_user, in_kernel = (int(fields[index]) for index in (2, 11, 12))
                if group == self._child.pid:
                    ticks += in_user + in_kernel
        return ticks
