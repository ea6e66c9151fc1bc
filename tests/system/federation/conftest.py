"""These tests share one node. The manual's recipes add the two real providers to it."""

import pytest

from clients.recipes import Terminal
from federation import lemonldap, simplesamlphp
from federation.steps import add_group, run_recipe
from harness import Node


@pytest.fixture(scope="package", autouse=True)
def no_proxy_for_loopback():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("no_proxy", "127.0.0.1,localhost")
        yield


@pytest.fixture(scope="package")
def owner():
    # Hundreds of the logins are meant to fail.
    with Node({"IAMD_LOGINS__FAILURES_PER_MINUTE": "0"}) as node:
        owner = node.client.login()
        add_group(owner, "acme-staff", role="iam_readonly")
        yield owner


@pytest.fixture(scope="package")
def terminal(owner, tmp_path_factory):
    return Terminal(owner.url, tmp_path_factory.mktemp("terminal"))


@pytest.fixture(scope="package")
def issuer(owner, terminal, tmp_path_factory):
    """The URL of the provider `acme-oidc`."""
    folder = tmp_path_factory.mktemp("lemonldap")
    with lemonldap.lemonldap(folder, f"{owner.url}/console/sso/oidc") as url:
        variables = {"IAM_TOKEN": owner.token, "ISSUER": url}
        run_recipe(terminal, "openid-connect.md", "Add the provider", **variables)
        yield url


@pytest.fixture(scope="package")
def saml_provider(owner, terminal, tmp_path_factory):
    """The URL of the provider `acme-saml`."""
    with simplesamlphp.simplesamlphp(tmp_path_factory.mktemp("simplesamlphp"), owner) as url:
        variables = {"IAM_TOKEN": owner.token, "METADATA_URL": url + simplesamlphp.METADATA}
        run_recipe(terminal, "saml.md", "Add the provider", **variables)
        yield url
