"""Headless Chromium, driven through chromedriver the way a person would: by labels and captions.

Every page of the console that a test comes to is checked for accessibility.
"""

import base64
import os
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from console.accessibility import WIDE, Checker
from harness import PATIENCE_SECONDS, Client, free_port

T = TypeVar("T")

ELEMENT = "element-6066-11e4-a52e-4f735466cecf"
TAB, ENTER, SPACE, DOWN = "\ue004", "\ue007", " ", "\ue015"
MOST_TAB_STOPS = 200
FOCUSED = """(it => it.ariaLabel ?? (it.labels?.[0] ?? it).innerText)(document.activeElement)"""
ARGUMENTS = [
    "--headless",
    "--disable-gpu",
    "--hide-scrollbars",
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
    # Chromium's sandbox does not start under root.
    *(["--no-sandbox"] if os.geteuid() == 0 else []),
]


def wait_for(find: Callable[[], T | None], what: str) -> T:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := find()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return found


class Browser:
    def __init__(self, driver: Client, session: str) -> None:
        self._driver = driver
        self._session = session
        self.checker = Checker()

    def _call(self, method: str, path: str, body: Any = None) -> Any:
        reply = self._driver.call(method, f"/session/{self._session}{path}", body)
        return reply.expect(200).json["value"]

    def _find(self, xpath: str) -> str:
        found = self._call("POST", "/elements", {"using": "xpath", "value": xpath})
        assert found, f"no {xpath} in:\n{self.text()}"
        return f"/element/{found[0][ELEMENT]}"

    def _field(self, label: str) -> str:
        return self._find(f'//*[@id = //label[normalize-space() = "{label}"]/@for]')

    def run(self, script: str) -> Any:
        return self._call("POST", "/execute/sync", {"script": script, "args": []})

    def evaluate(self, expression: str) -> Any:
        return self.run(f"return {expression}")

    def devtools(self, command: str, **parameters: Any) -> Any:
        return self._call("POST", "/goog/cdp/execute", {"cmd": command, "params": parameters})

    def open(self, url: str) -> None:
        self._call("POST", "/url", {"url": url})
        self.checker.check(self)

    def text(self, selector: str = "body") -> str:
        return str(self.evaluate(f"document.querySelector({selector!r}).innerText"))

    def fill(self, label: str, text: str) -> None:
        field = self._field(label)
        self._call("POST", f"{field}/clear", {})
        self._call("POST", f"{field}/value", {"text": text})

    def choose(self, option: str) -> None:
        self._call("POST", self._find(f'//option[normalize-space() = "{option}"]') + "/click", {})

    def press(self, caption: str) -> None:
        """Clicks a link or a button, and waits for the page that follows."""
        target = self._find(f'(//a | //button)[normalize-space() = "{caption}"]')
        with self._leaving(caption):
            self._call("POST", f"{target}/click", {})

    def type(self, keys: str) -> None:
        """Into whatever has the focus."""
        strokes = [{"type": move, "value": key} for key in keys for move in ("keyDown", "keyUp")]
        keyboard = {"type": "key", "id": "keyboard", "actions": strokes}
        self._call("POST", "/actions", {"actions": [keyboard]})

    def tab_to(self, name: str) -> None:
        """Presses Tab until what has the focus begins with these words, and shows that it has."""
        words = name.split()
        for _ in range(MOST_TAB_STOPS):
            self.type(TAB)
            if self.evaluate(FOCUSED).split()[: len(words)] == words:
                assert (
                    self.evaluate("getComputedStyle(document.activeElement).outlineStyle") != "none"
                )
                return
        raise AssertionError(f"Tab does not reach {name!r} in:\n{self.text()}")

    def enter(self) -> None:
        """Presses Enter, and waits for the page that follows."""
        with self._leaving("Enter"):
            self.type(ENTER)

    @contextmanager
    def _leaving(self, cause: str) -> Iterator[None]:
        self.evaluate("window.left = true")
        yield
        arrived = "!window.left && document.readyState == 'complete'"
        wait_for(lambda: self.evaluate(arrived), f"the page after {cause!r}")
        self.checker.check(self)

    def prefer(self, scheme: str) -> None:
        feature = {"name": "prefers-color-scheme", "value": scheme}
        self.devtools("Emulation.setEmulatedMedia", features=[feature])

    def resize(self, width: int, height: int) -> None:
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.devtools("Emulation.setDeviceMetricsOverride", **size)

    def screenshot(self) -> bytes:
        return base64.b64decode(self._call("GET", "/screenshot"))

    def policy_violations(self) -> list[str]:
        """What the content security policy has blocked since the last call."""
        entries = self._call("POST", "/se/log", {"type": "browser"})
        return [entry["message"] for entry in entries if entry["source"] == "security"]


@contextmanager
def chromium() -> Iterator[Browser]:
    port = free_port()
    driver = Client(f"http://127.0.0.1:{port}", timeout=PATIENCE_SECONDS)

    def is_ready() -> bool:
        with suppress(OSError):
            return driver.call("GET", "/status").status == 200
        return False

    with subprocess.Popen(["chromedriver", f"--port={port}", "--silent"]) as process:
        try:
            wait_for(is_ready, "chromedriver")
            wanted = {"goog:chromeOptions": {"args": ARGUMENTS}}
            reply = driver.call("POST", "/session", {"capabilities": {"alwaysMatch": wanted}})
            session = reply.expect(200).json["value"]["sessionId"]
            try:
                browser = Browser(driver, session)
                browser.resize(*WIDE)
                yield browser
                assert not browser.checker.faults, "\n".join(browser.checker.faults)
            finally:
                driver.call("DELETE", f"/session/{session}")
        finally:
            process.terminate()
