"""Who may call, and whose jobs they see."""

import hashlib
import hmac
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from service.addresses import is_loopback
from service.settings import Settings

ANONYMOUS = "anonymous"

_bearer = HTTPBearer(auto_error=False, description="Needed if the server has API keys.")


class Authenticator:
    def __init__(self, settings: Settings) -> None:
        self._owners = [_digest(key.get_secret_value().encode()) for key in settings.api_keys]
        self._is_local_only = not settings.allow_anonymous

    @property
    def owners(self) -> list[str]:
        return self._owners or [ANONYMOUS]

    def owner(self, request: Request, key: str | None) -> str:
        """The name that the caller's jobs are stored under: a digest of the key, never the key."""
        if not self._owners:
            self._keep_out_other_sites(request)
            return ANONYMOUS
        given = _digest((key or "").encode("latin-1"))  # the header's own bytes
        if not sum(hmac.compare_digest(given, owner) for owner in self._owners):
            detail = "Send a valid key, as 'Authorization: Bearer KEY'."
            raise HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})
        return given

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


def _digest(key: bytes) -> str:
    return hashlib.sha256(b"trustsolve owner:" + key).hexdigest()


async def _owner(
    request: Request, credentials: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> str:
    authenticator: Authenticator = request.state.authenticator
    return authenticator.owner(request, credentials.credentials if credentials else None)


Owner = Annotated[str, Depends(_owner)]
