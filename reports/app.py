"""The report's entry point: access, the sidebar, and the pages under views/."""

import streamlit as st
from report_kit import kept, show, visit

PAGES = {
    "status": "Status",
    "mass": "Mass properties",
    "torque": "Torque and momentum",
    "forecast": "Threats and opportunities",
    "start": "Guided start",
    "update": "Update",
    "structure": "Rename, split and copy",
    "settings": "Settings",
    "review": "Review",
    "history": "History and audit",
    "admin": "Administration",
}

st.set_page_config(page_title="mpcc", layout="wide")
show.styles()
pages = {
    name: st.Page(f"views/{name}.py", title=title, url_path=name, default=name == "status")
    for name, title in PAGES.items()
}
page = st.navigation(list(pages.values()))

with show.refusals():
    view = visit.begin()
    kept.take_edits()
    if view.revision or page.url_path in ("start", "admin"):
        page.run()
    else:
        st.switch_page(pages["start"])
