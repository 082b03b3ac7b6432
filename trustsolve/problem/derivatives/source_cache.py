"""The source that SymPy has generated for each shape, kept on disk.

Loading SymPy takes longer than most solves. The files are code, so they are used only in a folder
that nobody else can write to. If there is no such folder, each process asks SymPy again.
"""

import hashlib
import json
import os
import stat
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from trustsolve.problem.operations import Shape

_MOST_FILES_IN_A_BUCKET = 64  # there are 256 buckets, and a file has about 1 KB


class KernelSource(NamedTuple):
    code: str
    """Defines one function. It returns the first derivatives, then the second for each pair."""
    pairs: list[tuple[int, int]]


def load(shape: Shape) -> KernelSource | None:
    if path := _path(shape):
        with suppress(OSError, ValueError, TypeError):
            code, pairs = json.loads(path.read_bytes())
            return KernelSource(code, [(i, j) for i, j in pairs])
    return None


def store(shape: Shape, source: KernelSource) -> None:
    if not (path := _path(shape)):
        return
    with suppress(OSError):
        path.parent.mkdir(0o700, exist_ok=True)
        files = sorted(path.parent.iterdir(), key=os.path.getmtime)
        for oldest in files[: 1 - _MOST_FILES_IN_A_BUCKET]:
            oldest.unlink()
        with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as draft:
            json.dump(source, draft)
        Path(draft.name).replace(path)  # in one step, since other processes read it


def _path(shape: Shape) -> Path | None:
    if not (folder := _folder(os.environ.get("XDG_CACHE_HOME") or "~/.cache")):
        return None
    name = hashlib.sha256(_generator_digest() + " ".join(shape).encode()).hexdigest()
    return folder / name[:2] / f"{name[2:32]}.json"


@cache
def _folder(cache_home: str) -> Path | None:
    try:
        folder = Path(cache_home).expanduser() / "trustsolve"
        folder.mkdir(0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except (OSError, RuntimeError):  # RuntimeError: the user has no home
        return None
    is_shared = os.name == "posix" and (
        status.st_uid != os.getuid() or status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    )
    return None if is_shared else folder


@cache
def _generator_digest() -> bytes:
    """Of the code that decides what is generated, so that no change can leave a stale file."""
    here = Path(__file__).parent
    files = [
        *sorted(here.glob("*.py")),
        here.parent / "functions.py",
        here.parent / "operations.py",
    ]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).digest()
