"""Keystone's application, for gunicorn."""

import sys
from importlib import import_module


def application() -> object:
    # Keystone reads the command line when it is imported, and would refuse gunicorn's.
    del sys.argv[1:]
    return import_module("keystone.wsgi.api").application
