"""Sets up a Keystone and serves it. Arguments: its keystone.conf, a port, the admin's password."""

import multiprocessing
import os
import sys
from wsgiref.simple_server import make_server

from keystone import conf, server
from keystone.cmd.bootstrap import Bootstrapper
from keystone.common.fernet_utils import FernetUtils
from keystone.common.sql import upgrades
from keystone.server import wsgi


def main() -> None:
    config, port, password = sys.argv[1:]
    # Keystone would take these arguments for its own.
    del sys.argv[1:]
    # A process can load Keystone's back ends only once. Unlike keystone-manage, a fork spares
    # the imports, which take longer than the work.
    setup = multiprocessing.get_context("fork").Process(
        target=set_up, args=[config, port, password]
    )
    setup.start()
    setup.join()
    if setup.exitcode != 0:
        sys.exit("the set-up failed")
    os.environ["OS_KEYSTONE_CONFIG_FILES"] = config
    make_server("127.0.0.1", int(port), wsgi.initialize_public_application()).serve_forever()


def set_up(config: str, port: str, password: str) -> None:
    server.configure(config_files=[config])
    upgrades.offline_sync_database_to_version()
    keys = FernetUtils(conf.CONF.fernet_tokens.key_repository, 3, "fernet_tokens")
    keys.create_key_directory()
    keys.initialize_key_repository()

    bootstrapper = Bootstrapper()
    bootstrapper.admin_username = "admin"
    bootstrapper.admin_password = password
    bootstrapper.admin_role_name = "admin"
    bootstrapper.project_name = "admin"
    bootstrapper.service_name = "keystone"
    bootstrapper.public_url = f"http://127.0.0.1:{port}/v3"
    bootstrapper.bootstrap()


if __name__ == "__main__":
    main()
