"""Checks a page with axe-core: wide in light colours, and as on a phone in dark ones.

With CONSOLE_SCREENSHOTS set to a folder, it also saves a picture of both.
"""

import functools
import os
import re
from importlib.metadata import distribution
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from console.browser import Browser

WIDE, PHONE = (1280, 800), (360, 740)
# Preloading would fetch the stylesheet by script, which the content security policy forbids.
RUN_AXE = """axe.run({preload: false, resultTypes: ["violations"], rules: {
    "target-size": {enabled: true}}}).then(results => results.violations.map(
        rule => `${rule.id}: ${rule.nodes[0].html} ${rule.nodes[0].failureSummary}`))"""
# A card scrolls what is too wide for it, which the page's own width would not show.
OVERFLOWING = """[...document.querySelectorAll("html, .card")]
    .filter(box => box.scrollWidth > box.clientWidth + 1)
    .map(box => `too wide: ${box.tagName} ${box.className}`)"""
# Pages that agree in this are one page with other data.
OUTLINE = """[...new Set([...document.querySelectorAll("main *")].map(
    element => element.tagName + element.getAttribute("class")))].sort().join()"""


@functools.cache
def _axe() -> str:
    package = distribution("axe-playwright-python")
    return Path(str(package.locate_file("axe_playwright_python/axe.min.js"))).read_text()


def without_ids(path: str) -> str:
    return re.sub(r"[0-9a-f]{32}|[A-Z0-9]{20}|[\w-]{43,}|\d{4}-\d\d-\d\d", "ID", path)


class Checker:
    def __init__(self) -> None:
        self.faults: list[str] = []
        self._seen: set[tuple[str, str]] = set()

    def check(self, browser: "Browser") -> None:
        """Passes over what is not the console's, and pages like one that was checked."""
        path = without_ids(browser.evaluate("location.pathname"))
        page = (path, browser.evaluate(OUTLINE))
        if not path.startswith("/console") or page in self._seen:
            return
        self._seen.add(page)
        browser.run(_axe())
        browser.run("window.closed_ = [...document.querySelectorAll('details:not([open])')]")
        for size, scheme in [(PHONE, "dark"), (WIDE, "light")]:
            browser.resize(*size)
            browser.prefer(scheme)
            _photograph(browser, path, size)
            browser.run("closed_.forEach(details => details.open = true)")
            faults = browser.evaluate(RUN_AXE) + browser.evaluate(OVERFLOWING)
            self.faults += [f"{path} at {size[0]} px: {fault}" for fault in faults]
            browser.run("closed_.forEach(details => details.open = false)")


def _photograph(browser: "Browser", path: str, size: tuple[int, int]) -> None:
    if folder := os.environ.get("CONSOLE_SCREENSHOTS"):
        name, width = re.sub(r"\W+", "-", path).strip("-"), size[0]
        number = len(list(Path(folder).glob(f"{name}.*.{width}.png")))
        browser.resize(width, browser.evaluate("document.documentElement.scrollHeight"))
        Path(folder).mkdir(parents=True, exist_ok=True)
        Path(folder, f"{name}.{number}.{width}.png").write_bytes(browser.screenshot())
        browser.resize(*size)
