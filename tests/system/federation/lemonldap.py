"""Debian's LemonLDAP::NG as an OpenID Connect provider, with its demonstration users."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from federation.keys import KeyPair
from federation.servers import provider_url, serving
from harness import free_port
from stack.commands import run

USER = "dwho"
PASSWORD = "dwho"
CLIENT_ID = "iamd-client"
CLIENT_SECRET = "the-secret-of-a-test"
DISCOVERY = "/.well-known/openid-configuration"
PORTAL = "/usr/share/lemonldap-ng/portal"
APPLICATION = f"""
use Plack::Builder;
builder {{
    enable "Static", path => qr(^/static/), root => "{PORTAL}/htdocs";
    enable "Static", path => qr(^/javascript/), root => "/usr/share";
    Plack::Util::load_psgi("{PORTAL}/htdocs/index.psgi");
}};
"""


@contextmanager
def lemonldap(folder: Path, redirect_uri: str) -> Iterator[str]:
    """Yields its URL, which is also its issuer."""
    port = free_port()
    url = provider_url(port)
    (folder / "lmConf-1.json").write_text(json.dumps(configuration(folder, url, redirect_uri)))
    (folder / "portal.psgi").write_text(APPLICATION)
    settings = folder / "lemonldap-ng.ini"
    settings.write_text(
        "[all]\nlogger = Lemonldap::NG::Common::Logger::Std\nlogLevel = notice\n"
        f"[configuration]\ntype = File\ndirName = {folder}\n"
        f"[portal]\nstaticPrefix = /static\ntemplateDir = {PORTAL}/templates\nlanguages = en\n"
    )
    # It serves one connection at a time, and Chromium opens some that it does not use.
    command = ["plackup", "--timeout=2", f"--listen=127.0.0.1:{port}", str(folder / "portal.psgi")]
    env = {"LLNG_DEFAULTCONFFILE": str(settings), "PLACK_ENV": "deployment"}
    with serving(command, env, folder, url, DISCOVERY):
        yield url


def configuration(folder: Path, url: str, redirect_uri: str) -> dict[str, Any]:
    key = KeyPair.make(folder).key
    sessions = {"Directory": str(folder), "LockDirectory": str(folder)}
    client = {
        "ClientID": CLIENT_ID,
        "ClientSecret": CLIENT_SECRET,
        "RedirectUris": redirect_uri,
        "IDTokenSignAlg": "RS256",
        "IDTokenExpiration": 3600,
        "IDTokenForceClaims": 1,
        "AllowPasswordGrant": 1,
        "BypassConsent": 1,
    }
    return {
        "cfgNum": 1,
        "cfgDate": 1,
        "locationRules": {"localhost": {"default": "accept"}},
        "portal": f"{url}/",
        "domain": "localhost",
        "key": "the key of a test",
        "authentication": "Demo",
        "userDB": "Same",
        "whatToTrace": "uid",
        # The mapping of the manual's recipe turns this claim into groups of iamd.
        "macros": {"teams": "'staff; choir'"},
        "globalStorage": "Apache::Session::File",
        "globalStorageOptions": sessions,
        "persistentStorage": "Apache::Session::File",
        "persistentStorageOptions": sessions,
        "tokenUseGlobalStorage": 1,
        "localSessionStorage": "Cache::NullCache",
        "localSessionStorageOptions": {},
        "issuerDBOpenIDConnectActivation": 1,
        "oidcServiceMetaDataIssuer": url,
        "oidcServiceAllowImplicitFlow": 1,
        "oidcServiceKeyIdSig": "first",
        "oidcServicePrivateKeySig": key.read_text(),
        "oidcServicePublicKeySig": run("openssl", "pkey", "-pubout", "-in", str(key)),
        "oidcRPMetaDataOptions": {
            "iamd": {f"oidcRPMetaDataOptions{name}": value for name, value in client.items()}
        },
        "oidcRPMetaDataExportedVars": {"iamd": {"preferred_username": "uid", "groups": "teams"}},
        "oidcRPMetaDataOptionsExtraClaims": {"iamd": {"profile": "preferred_username groups"}},
    }
