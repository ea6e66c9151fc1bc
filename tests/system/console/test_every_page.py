"""Follows every link of the console. The browser checks each page that it comes to."""

from collections import Counter, deque
from urllib.parse import urlsplit

from console import example
from console.accessibility import without_ids
from console.browser import chromium

LINKS = """[...document.querySelectorAll("a[href^='/console']")].map(link => link.href)"""
STATUS = "performance.getEntriesByType('navigation')[0].responseStatus"
# Of the links on one kind of page that differ only in an id or a value.
SAMPLES = 2


def unused_policy(node):
    roles = node.client.login().call("GET", "/v3.0/OS-ROLE/roles").expect(200).json["roles"]
    return next(role["id"] for role in roles if role["references"] == 0)


def test_every_link_leads_to_an_accessible_page_on_which_text_stays_text(start_node):
    node = start_node(IAMD_SANDBOX="true")
    example.fill(node)
    with chromium() as browser:
        for path in ("sign-in", "forgot-password"):
            browser.open(f"{node.url}/console/{path}")
        example.sign_in(browser, node)
        # The samples of the list of policies need not include one that can be deleted.
        starts = (f"roles/{unused_policy(node)}", "overview")
        queue = deque(f"{node.url}/console/{path}" for path in starts)
        known, kinds = set(), Counter()
        while queue:
            url = queue.popleft()
            browser.open(url)
            if browser.evaluate(STATUS) != 200:
                browser.checker.faults.append(f"a link leads to {url}: {browser.text('h1')}")
            assert browser.evaluate("document.querySelector('#injected, script')") is None, url
            links = browser.evaluate(LINKS)
            # From both ends in turn.
            for link in (link for pair in zip(links, links[::-1], strict=True) for link in pair):
                parts = urlsplit(link)
                names = sorted(pair.split("=")[0] for pair in parts.query.split("&"))
                kind = (without_ids(parts.path), without_ids(urlsplit(url).path), *names)
                if link not in known and kinds[kind] < SAMPLES and not parts.path.endswith(".csv"):
                    known.add(link)
                    kinds[kind] += 1
                    queue.append(link)
        assert browser.policy_violations() == []

    paths = {path for path, *_ in kinds}
    for part in ("users/ID/security/delete", "roles/ID/delete", "projects/ID/suspend"):
        assert f"/console/{part}" in paths
