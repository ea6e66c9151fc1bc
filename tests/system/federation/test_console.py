"""Signing in to the console in Chromium, through a provider on another site."""

import pytest

from console.browser import chromium, wait_for
from federation import lemonldap, simplesamlphp
from harness import OWNER


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def wait_for_page(browser, prefix):
    arrived = f"location.href.startsWith({prefix!r}) && document.readyState == 'complete'"
    wait_for(lambda: browser.evaluate(arrived), prefix)


@pytest.mark.parametrize(
    ("link", "fixture", "provider", "user_field"),
    [
        ("acme-saml/saml", "saml_provider", simplesamlphp, "username"),
        ("acme-oidc/oidc", "issuer", lemonldap, "user"),
    ],
    ids=["saml", "oidc"],
)
def test_a_person_signs_in_at_the_provider(
    request, owner, browser, link, fixture, provider, user_field
):
    provider_url = request.getfixturevalue(fixture)
    browser.devtools("Network.clearBrowserCookies")
    browser.open(f"{owner.url}/console")

    browser.press(browser.text(f'a[href="/console/sso/{link}"]'))

    wait_for_page(browser, provider_url)
    form = "document.querySelector('input[name=password]').form"
    browser.evaluate(f"{form}.{user_field}.value = {provider.USER!r}")
    browser.evaluate(f"{form}.password.value = {provider.PASSWORD!r}")
    browser.evaluate(f"{form}.requestSubmit()")
    wait_for_page(browser, owner.url)

    assert provider.USER in browser.text()
    browser.open(f"{owner.url}/console/users")
    assert OWNER in browser.text("main table")
