"""Telling a database's address from a file's name, and keeping its password out of sight."""

import os
import re
from urllib.parse import quote, urlencode

from mpcc.errors import Refused

URL_FORM = "postgresql://user@host/name"
_VALUE = r"""'(?:\\.|[^'\\])*'?|"[^"]*"?|\{[^}]*\}?"""  # as libpq or ODBC quotes it
_ADDRESS = re.compile(
    r"""(^|[\s;'"])(host|hostaddr|port|dbname|user|password|service|sslmode   # libpq's keywords
                   |server|database|data\ source|dsn|driver|uid|pwd)\s*=      # ODBC's
      | :// | ^\W*(postgres(ql)?|pgsql|sqlite3?|jdbc|file|memory)(:|//)       # a mistyped URL
      | ^[^/]*:[^/]*@ | ^[^/]*@[^/]*/ | ^[\w.@-]+:\d{4,5}(/|$)                # one with no scheme
    """,
    re.IGNORECASE | re.VERBOSE,
)


def without_password(location: str) -> str:
    hidden = re.sub(r"(?s)((?::/+|^)[^:/@]*:(?![/\\])|:/+[^:/@]*:).*@", r"\1***@", location)
    return re.sub(rf"(?i)((?:password|pwd)\s*=\s*)(?:{_VALUE}|[^&\s]*)", r"\1***", hidden)


def _as_url(given: str) -> str:
    """The URL that says what libpq's keywords say, but for the password."""
    pairs = re.findall(rf"(\w+)\s*=\s*({_VALUE}|[^\s;]*)", without_password(given))
    said = {key.lower(): value.strip("'\"") for key, value in pairs}
    if not said.keys() & {"host", "dbname", "service"}:
        return URL_FORM
    user, host, name = (quote(said.get(key, ""), safe="") for key in ("user", "host", "dbname"))
    query = {key: said[key] for key in ("hostaddr", "service", "sslmode") if key in said}
    if "port" in said:
        host += f":{said['port']}"
    if "%" in host:  # a socket's folder, or several hosts
        host, query = "", query | {key: said[key] for key in ("host", "port") if key in said}
    return f"postgresql://{user}{'@' * bool(user)}{host}/{name}?{urlencode(query)}".rstrip("?")


def refuse_if_address(given: str) -> None:
    """Else it would become a new file's name, and the team's record would go where nobody looks."""
    is_a_path = os.path.exists(given) or os.path.isdir(os.path.dirname(given))
    if not is_a_path and _ADDRESS.search(given):
        remedy = (
            f"Give {_as_url(given)}, with any password in ~/.pgpass or PGPASSWORD. "
            "For a new file of that name, put ./ before it"
        )
        raise Refused.because("database", "that is an address, but no URL that mpcc reads", remedy)
