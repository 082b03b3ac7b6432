"""The `trustsolve` command."""

import os

from typer.testing import CliRunner

from trustsolve_cli.app import app


def trustsolve(*arguments, stdin=""):
    """In this process, since loading the libraries takes longer than most commands do."""
    unset = dict.fromkeys(name for name in os.environ if name.startswith("TRUSTSOLVE_"))
    return CliRunner().invoke(app, [*map(str, arguments)], stdin, unset, catch_exceptions=False)
