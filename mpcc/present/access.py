"""Who a viewer of the report is, and what they may do. The roles themselves are the library's."""

import ipaddress
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Literal
from urllib.parse import urlsplit

from mpcc.model.people import is_address, person
from mpcc.present.table import Table
from mpcc.store.control import ALLOWED

SIGN_IN_REQUIRED = "MPCC_SIGN_IN"  # in the environment of a server that was started with sign-in
_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip")


@dataclass(frozen=True)
class Access:
    """A "local" viewer states their own name, as on the command line."""

    kind: Literal["local", "read-only", "signed-in", "signed-out", "stranger"]
    name: str | None = None

    @property
    def may_write(self) -> bool:
        return self.kind in ("local", "signed-in")


def roles_table() -> Table:
    rows = [[action, ", ".join((*roles, "admin"))] for action, roles in ALLOWED.items()]
    return Table("Who may do what", ["To", "It takes one of"], rows)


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


def why_a_stranger(claims: Mapping[str, Any], users: Collection[str]) -> str | None:
    """What to tell one who has signed in and is not let in. It names no other user."""
    email = str(claims.get("email") or "")
    if not is_address(email):
        return "The sign-in provider gave no e-mail address. Ask whoever runs it to send one."
    if str(claims.get("email_verified", True)).lower() != "true":
        return f"The sign-in provider has not verified {email}. Verify it, and sign in again."
    if not users:
        return (
            f"No users are defined yet. Ask whoever runs the server to make {email} the first "
            "admin; the server said how when it started."
        )
    if person(email) not in map(person, users):
        return f"Ask the project's admin to add {email}."
    return None


def with_sign_in(claims: Mapping[str, Any], users: Collection[str]) -> Access:
    """The name is the e-mail address, since a display name is the viewer's own to choose."""
    if not claims.get("is_logged_in"):
        return Access("signed-out")
    email = str(claims.get("email") or "")
    return Access("stranger" if why_a_stranger(claims, users) else "signed-in", email)
