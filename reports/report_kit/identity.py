"""Who is looking: signing in and out, and the name under which their acts are recorded."""

import streamlit as st
from streamlit.errors import StreamlitSecretNotFoundError

from mpcc.api.database import Database
from mpcc.present.access import Access, with_sign_in, without_sign_in
from mpcc.present.markup import markdown_text


def _signs_in() -> bool:
    try:
        return "auth" in st.secrets
    except StreamlitSecretNotFoundError:
        return False


def _admitted() -> Access:
    if not _signs_in():
        return without_sign_in(st.get_option("server.address"), st.context.headers)
    claims = st.user.to_dict()
    is_readable = claims.get("is_logged_in") and (db := Database()).state()
    access = with_sign_in(claims, db.users() if is_readable else ())
    if access.kind == "signed-out":
        st.button("Sign in", on_click=st.login, type="primary")
        st.stop()
    if access.kind == "stranger":
        st.error("This account has no access. Ask the project's admin to add it.")
        st.button("Sign out", on_click=st.logout)
        st.stop()
    return access


def _identity(access: Access) -> Database:
    if access.kind == "local":
        name = st.sidebar.text_input(
            "Your name", Database().user, key="user", help="It is recorded as you type it."
        )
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
