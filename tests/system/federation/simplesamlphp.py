"""Debian's SimpleSAMLphp as a SAML provider, with one user."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from federation.keys import KeyPair
from federation.servers import provider_url, serving
from harness import Client, free_port

USER = "ines"
PASSWORD = "ines-at-acme"
METADATA = "/saml2/idp/metadata.php"
SIGN_ON = "/saml2/idp/SSOService.php"


@contextmanager
def simplesamlphp(folder: Path, iamd: Client) -> Iterator[str]:
    """Yields its URL. All that it knows of iamd is the metadata that iamd serves."""
    port = free_port()
    url = provider_url(port)
    pair = KeyPair.make(folder)
    iamd_metadata = folder / "iamd.xml"
    iamd_metadata.write_bytes(
        iamd.call("GET", "/v3-ext/auth/OS-FEDERATION/SSO/metadata").expect(200).body
    )

    def write(file: str, variable: str, value: Any) -> None:
        source = f"<?php ${variable} = json_decode(<<<'JSON'\n{json.dumps(value)}\nJSON, true);"
        (folder / file).write_text(source)

    settings = {
        "baseurlpath": f"{url}/",
        "secretsalt": "the salt of a test",
        "auth.adminpassword": "the password of a test",
        "timezone": "UTC",
        "logging.handler": "errorlog",
        "tempdir": str(folder),
        "session.phpsession.savepath": str(folder),
        "session.cookie.secure": False,
        "enable.saml20-idp": True,
        "module.enable": {"exampleauth": True},
        "metadata.sources": [
            {"type": "flatfile", "directory": str(folder)},
            {"type": "xml", "file": str(iamd_metadata)},
        ],
    }
    attributes = {"uid": [USER], "groups": ["staff", "choir"]}
    users = {"0": "exampleauth:UserPass", f"{USER}:{PASSWORD}": attributes}
    provider = {
        "host": "__DEFAULT__",
        "privatekey": str(pair.key),
        "certificate": str(pair.certificate),
        "auth": "users",
        "saml20.ecp": True,
    }
    write("config.php", "config", settings)
    write("authsources.php", "config", {"users": users})
    write("saml20-idp-hosted.php", "metadata", {url + METADATA: provider})

    command = ["php", "-S", f"127.0.0.1:{port}", "-t", "/usr/share/simplesamlphp/www"]
    with serving(command, {"SIMPLESAMLPHP_CONFIG_DIR": str(folder)}, folder, url, METADATA):
        yield url
