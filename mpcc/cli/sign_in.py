"""Checking the set-up of sign-in before the report is served.

Streamlit takes a secrets file that it cannot parse for no file at all, and finds the other faults
only when a viewer presses the button.
"""

import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from mpcc.errors import Fault, Refused, refuse_if_any
from mpcc.model.people import is_address

_OF_THE_REPORT = {
    "redirect_uri": "the report's own URL, followed by /oauth2callback",
    "cookie_secret": "a long random string",
}
_OF_THE_PROVIDER = {
    "client_id": "the id under which the provider knows the report",
    "client_secret": "the secret that the provider gave with the id",
    "server_metadata_url": "the provider's URL that ends in /.well-known/openid-configuration",
}
_URL_ENDS = {"redirect_uri": "/oauth2callback", "server_metadata_url": ""}
_SHORTEST_SECRET = 32  # characters


@dataclass(frozen=True)
class SignIn:
    """`auth` is the table of that name in the secrets `file`."""

    file: str
    auth: Mapping[str, Any]

    def faults(self) -> Iterator[Fault]:
        if not all(map(find_spec, ("authlib", "httpx"))):
            remedy = 'Install them in mpcc\'s folder: pip install ".[sign-in]"'
            yield Fault(self.file, "it sets up sign-in, whose libraries are missing", remedy)
        provider = self.auth.get("default") or self.auth  # Streamlit reads either
        for table, keys in ((self.auth, _OF_THE_REPORT), (provider, _OF_THE_PROVIDER)):
            for key, wanted in keys.items():
                if cause := _wrong_with(key, table.get(key) if isinstance(table, dict) else None):
                    yield Fault(f"{self.file}, auth.{key}", cause, f"Give {wanted}, in quotes")

    def notes(self, users: Mapping[str, Iterable[str]], port: int) -> Iterator[str]:
        """For whoever starts the server."""
        url = self.auth["redirect_uri"].removesuffix("/oauth2callback").replace("{port}", str(port))
        yield f"Sign-in is on, and works only for those who open the report as {url}."
        if len(self.auth["cookie_secret"]) < _SHORTEST_SECRET:
            yield (
                f"warning: whoever guesses cookie_secret can act as any user. Give it "
                f"{_SHORTEST_SECRET} or more random characters."
            )
        admins = [name for name, roles in users.items() if "admin" in roles]
        if not any(map(is_address, admins)):
            yield (
                "warning: no admin can sign in, since none is defined by e-mail address. Add one: "
                "mpcc users add ADDRESS --role admin"
                + "".join(f' --user "{a}"' for a in admins[:1])
            )


def _wrong_with(key: str, value: object) -> str | None:
    if value is None:
        return "it is missing"
    if not isinstance(value, str):
        return "it is not text"
    if not value.strip(" .…"):
        return "it is not filled in"
    if key in _URL_ENDS and not value.startswith(("http://", "https://")):
        return "it does not begin with https:// or http://"
    return None if value.endswith(end := _URL_ENDS.get(key, "")) else f"it does not end in {end}"


def _parsed(file: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(file.read_text("utf-8"))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        remedy = "Mend it, and save it as UTF-8 with no byte order mark"
        raise Refused.because(str(file), f"it is not TOML ({error})", remedy) from None


def checked_sign_in(files: Iterable[str]) -> SignIn | None:
    """None if no file sets it up. As in Streamlit, a later file's table replaces an earlier's."""
    found = None
    for file in (Path(each) for each in files if each.endswith(".toml") and Path(each).exists()):
        secrets = _parsed(file)
        tables = [secrets, *(each for each in secrets.values() if isinstance(each, dict))]
        if isinstance(secrets.get("auth"), dict):
            found = SignIn(str(file), secrets["auth"])
        elif "auth" in secrets or any(_OF_THE_REPORT.keys() & table.keys() for table in tables):
            cause = "it has no table [auth], so nobody would be asked to sign in"
            raise Refused.because(str(file), cause, "Put the line [auth] above its keys")
    refuse_if_any(found.faults() if found else ())
    return found
