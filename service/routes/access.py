"""Who may call, and whose jobs they see."""

import hmac
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from service.addresses import is_loopback
from service.backend import Backend
from service.request_log import note
from worker.store.owners import ANONYMOUS, name_of, owner_of_key

_bearer = HTTPBearer(auto_error=False, description="Needed if the server has API keys.")


class Authenticator:
    def __init__(self, backend: Backend) -> None:
        self._owners = {digest: each.owner for each in backend.callers for digest in each.digests}
        self._is_local_only = not backend.settings.allow_anonymous

    def owner(self, request: Request, key: str | None) -> str:
        """What the caller's jobs are stored under: the key's name or digest, never the key."""
        if not self._owners:
            self._keep_out_other_sites(request)
            return ANONYMOUS
        given = owner_of_key((key or "").encode("latin-1"))  # the header's own bytes
        owners = [
            each for digest, each in self._owners.items() if hmac.compare_digest(given, digest)
        ]
        if not owners:
            detail = "Send a valid key, as 'Authorization: Bearer KEY'."
            raise HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})
        return owners[0]

    def _keep_out_other_sites(self, request: Request) -> None:
        """Without keys, any page that the operator's browser opens could otherwise post here."""
        host, origin = request.headers.get("host", ""), request.headers.get("origin")
        if origin is not None and origin.partition("://")[2].lower() != host.lower():
            raise HTTPException(403, "A page of another origin may not use this service.")
        # A page can also point its own name at 127.0.0.1, and so become the same origin.
        if self._is_local_only and not is_loopback(request.url.hostname or ""):
            raise HTTPException(
                403,
                "Without API keys this service answers only to localhost. "
                "Set TRUSTSOLVE_API_KEYS, or TRUSTSOLVE_ALLOW_ANONYMOUS=true.",
            )


async def _owner(
    request: Request, credentials: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> str:
    authenticator: Authenticator = request.state.authenticator
    owner = authenticator.owner(request, credentials.credentials if credentials else None)
    note(request, key=name_of(owner))
    await request.state.backend.until_enrolled()
    return owner


Owner = Annotated[str, Depends(_owner)]
