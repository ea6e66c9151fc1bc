"""The commands of docs/delegation.md, as printed."""

import json
import re

from harness import ROOT
from scene import PASSWORD


def commands(page):
    return re.findall(r"^```sh\n(.*?)^```$", (ROOT / "docs" / page).read_text(), re.M | re.S)


def test_the_page_gives_a_job_a_key_and_lets_another_account_in(node, terminal):
    log_in = commands("users.md")[0].split("\n\n")[0]
    for_a_job, lend, assume = commands("delegation.md")
    node.cli("account", "create", "partner", "--password-stdin", stdin=PASSWORD).check_returncode()
    partner = node.client.login(password=PASSWORD, account="partner")

    key = json.loads(terminal.run(f"{log_in}\n{for_a_job}"))
    login = terminal.run(f"{log_in}\n{lend}\nPARTNER_TOKEN={partner.token}\n{assume}")

    assert list(key) == ["access", "secret", "securitytoken", "expires_at"]
    token = json.loads(login.splitlines()[-1])["token"]
    assert token["user"]["name"] == "default/auditors"
    assert [role["name"] for role in token["roles"]] == ["iam_readonly"]
