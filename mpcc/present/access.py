"""Who a viewer of the report is, and what they may do. The roles themselves are the library's."""

import ipaddress
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Literal
from urllib.parse import urlsplit

_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip")


@dataclass(frozen=True)
class Access:
    """A "local" viewer states their own name, as on the command line."""

    kind: Literal["local", "read-only", "signed-in", "signed-out", "stranger"]
    name: str | None = None

    @property
    def may_write(self) -> bool:
        return self.kind in ("local", "signed-in")


def _is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def without_sign_in(address: str | None, headers: Mapping[str, str]) -> Access:
    """A request that a proxy passed on, or that names another host, is not from this machine."""
    headers = {name.lower(): value for name, value in headers.items()}
    asked_for = urlsplit(f"//{headers.get('host', 'localhost')}").hostname
    is_direct = _is_loopback(asked_for) and not set(_PROXY_HEADERS) & set(headers)
    return Access("local" if _is_loopback(address) and is_direct else "read-only")


def with_sign_in(claims: Mapping[str, Any], users: Collection[str]) -> Access:
    """The name is the e-mail address, since a display name is the viewer's own to choose."""
    if not claims.get("is_logged_in"):
        return Access("signed-out")
    email = str(claims.get("email") or "")
    is_known = email.casefold() in {name.casefold() for name in users}
    is_verified = str(claims.get("email_verified", True)).casefold() == "true"
    return Access("signed-in" if is_known and is_verified else "stranger", email)
