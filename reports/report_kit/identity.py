"""Who is looking: signing in and out, and the name under which their acts are recorded."""

import os

import streamlit as st
from streamlit.errors import StreamlitSecretNotFoundError

from mpcc.api.database import Database
from mpcc.api.unrecorded import Unrecorded
from mpcc.errors import Refused
from mpcc.present.access import (
    SIGN_IN_REQUIRED,
    Access,
    why_a_stranger,
    with_sign_in,
    without_sign_in,
)
from mpcc.present.markup import markdown_text


def _signs_in() -> bool:
    """A secrets file that is spoilt or lost while the server runs must not open the report."""
    is_required = SIGN_IN_REQUIRED in os.environ
    try:
        if "auth" in st.secrets:
            return True
    except StreamlitSecretNotFoundError as error:
        is_required |= error.error_id == "failed-parsing-secrets-file"
    if is_required:
        remedy = "Ask whoever runs the server to start it again, which names the fault"
        raise Refused.because("sign-in", "its settings cannot be read", remedy)
    return False


def _admitted() -> Access:
    if not _signs_in():
        return without_sign_in(st.get_option("server.address"), st.context.headers)
    claims = st.user.to_dict()
    is_readable = claims.get("is_logged_in") and (db := Database()).state()
    users = db.users() if is_readable else {}
    access = with_sign_in(claims, users)
    if not access.may_write:
        st.title("Mass properties", anchor=False)
        if access.kind == "signed-out":
            st.button("Sign in", on_click=st.login, type="primary")
        else:
            st.error(markdown_text(f"This account has no access. {why_a_stranger(claims, users)}"))
            st.button("Sign out", on_click=st.logout)
        st.stop()
    return access


def _identity(access: Access) -> Database:
    if access.kind == "local":
        usual = Database()
        kept = Unrecorded.of(usual.location, f"local {usual.user}", "name")
        st.session_state.setdefault("user", kept.note("name") or usual.user)
        name = st.sidebar.text_input("Your name", key="user", help="It is recorded as you type it.")
        if name != (kept.note("name") or usual.user):  # so that a reload does not change the author
            kept.keep("name", name)
        return Database(user=name.strip() or None)
    if access.kind == "signed-in":
        st.sidebar.caption(markdown_text(f"Signed in as {access.name}"))
        st.sidebar.button("Sign out", on_click=st.logout)
    else:
        st.sidebar.caption("Read-only, since it is served beyond this machine without sign-in.")
    return Database(user=access.name or "visitor")


def viewer() -> tuple[Access, Database]:
    """The database, opened in the viewer's name. The page stops here for one who may not read."""
    access = _admitted()
    return access, _identity(access)
