"""The `trustsolve` command. It loads only what it needs, since front ends call it very often."""

import atexit
import gc
import io
import os
import sys
import time
from typing import NoReturn


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label may be beyond the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = sys.argv[1:]
    if arguments in (["-v"], ["--version"]):
        from importlib.metadata import version

        own = f"trustsolve {version('trustsolve')}"
        is_ipopt = os.path.basename(sys.argv[0]) == "ipopt"  # noqa: PTH119  (pathlib is slow to load)
        print(f"ipopt 3.14.0 interface of {own}" if is_ipopt else own)
    elif arguments == ["-="]:
        from trustsolve_cli.commands.ampl.options import LISTING

        print(LISTING)
    elif any(argument.startswith("-AMPL") for argument in arguments):
        _answer_a_front_end([each for each in arguments if not each.startswith("-AMPL")])
    else:
        from trustsolve_cli.app import app

        atexit.register(gc.freeze)  # a last collection of all libraries would take 0.2 s
        app()


def _answer_a_front_end(arguments: list[str]) -> NoReturn:
    """A flowsheet does this hundreds of times, so the process starts and ends as fast as it can."""
    began = time.monotonic()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # starting threads costs more than they save
    gc.disable()  # loading libraries makes many objects, and no garbage
    from trustsolve_cli.commands.ampl.protocol import answer

    gc.freeze()
    gc.enable()
    code = answer(sys.argv[0], arguments, began)
    sys.stdout.flush()
    os._exit(code)  # without taking the libraries apart again
