"""The `trustsolve` command. It loads only what it needs, since front ends call it very often."""

import io
import sys


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label may be beyond the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = sys.argv[1:]
    if arguments in (["-v"], ["--version"]):
        from importlib.metadata import version

        print(f"trustsolve {version('trustsolve')}")
    elif arguments == ["-="]:
        from service.cli.ampl.options import LISTING

        print(LISTING)
    elif any(argument.startswith("-AMPL") for argument in arguments):
        from service.cli.ampl.protocol import answer

        sys.exit(answer(sys.argv[0], [each for each in arguments if not each.startswith("-AMPL")]))
    else:
        from service.cli.app import app

        app()
