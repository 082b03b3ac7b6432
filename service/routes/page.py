"""The web page: static files under a policy that allows nothing inline and nothing from outside."""

from collections.abc import Iterator
from importlib.resources import files
from importlib.resources.abc import Traversable

from fastapi import APIRouter, HTTPException, Response

router = APIRouter(include_in_schema=False)

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self'; "
    "font-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}
_MEDIA_TYPES = {
    "html": "text/html",
    "csv": "text/csv",
    "yaml": "application/yaml",
    "css": "text/css",
    "js": "text/javascript",
    "json": "application/json",
    "svg": "image/svg+xml",
    "txt": "text/plain",
    "woff2": "font/woff2",
}


def _files_in(folder: Traversable, prefix: str = "") -> Iterator[tuple[str, Traversable]]:
    for each in folder.iterdir():
        name = prefix + each.name
        yield from _files_in(each, f"{name}/") if each.is_dir() else [(name, each)]


_FILES = dict(_files_in(files("service") / "web"))
_FOR_A_YEAR = {"Cache-Control": "max-age=31536000"}  # a library's name holds its version


@router.get("/")
async def page() -> Response:
    return await asset("index.html")


@router.get("/web/{name:path}")
async def asset(name: str) -> Response:
    if name not in _FILES:
        raise HTTPException(404, "There is no such file.")
    headers = _HEADERS | _FOR_A_YEAR if name.startswith("vendor/") else _HEADERS
    return Response(_FILES[name].read_bytes(), 200, headers, _MEDIA_TYPES[name.rpartition(".")[2]])
