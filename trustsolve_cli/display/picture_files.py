"""The file that `--plot` names."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from trustsolve.errors import invalid, shorten
from trustsolve_cli.exits import failure

_ENDINGS = (".svg", ".png", ".pdf")


def checked_picture_path(path: Path) -> Path:
    """To be asked before the runs, which may take long."""
    if path.suffix.lower() not in _ENDINGS:
        raise invalid("--plot", f"the name must end in {' or '.join(_ENDINGS)}")
    if not path.parent.is_dir():
        raise invalid("--plot", f"there is no folder {shorten(str(path.parent))}")
    return path


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise failure(f"{path} could not be written: {error.strerror}") from None
