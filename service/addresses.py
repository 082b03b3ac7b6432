"""Which hosts mean this machine, and which may be called back."""

from ipaddress import ip_address

import httpx

from trustsolve.errors import quote


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost" or host.lower().endswith(".localhost")


def callback_refusal(text: str, hosts: list[str]) -> str | None:
    """Why this address may not be called. It is read by the parser that would send to it."""
    try:
        url = httpx.URL(text)
        host, port = url.host, url.port or {"http": 80, "https": 443}[url.scheme]
    except (httpx.InvalidURL, KeyError, ValueError):
        return "expected an http or https address"
    if url.scheme not in ("http", "https") or url.userinfo or not 0 < port < 2**16:
        return "expected an http or https address, without a user name"
    spellings = {host, f"[{host}]", f"{host}:{port}", f"[{host}]:{port}"}
    if spellings.isdisjoint(listed.lower() for listed in hosts):
        return f"the host {quote(host)} is not listed in this server's TRUSTSOLVE_CALLBACK_HOSTS"
    return None
