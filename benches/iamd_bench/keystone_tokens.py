"""Prints a token for each of the thousand users, made by Keystone's own code with its keys.

A thousand logins would give the same tokens, and take a tenth of the benchmark's time.
"""

import sys
from datetime import UTC, datetime, timedelta
from importlib import import_module

from .population import ID_PREFIX, THOUSAND


def main() -> None:
    import_module("keystone.conf").configure()
    import_module("keystone.conf").CONF(sys.argv[1:], project="keystone")
    formatters = import_module("keystone.token.token_formatters")
    random_id = import_module("keystone.token.provider").random_urlsafe_str
    expiry = (datetime.now(UTC) + timedelta(days=1)).isoformat()
    formatter = formatters.TokenFormatter()
    for number in THOUSAND:
        user = f"{ID_PREFIX}{number}"
        payload = formatters.UnscopedPayload
        print(formatter.create_token(user, expiry, [random_id()], payload, ["password"]))


if __name__ == "__main__":
    main()
