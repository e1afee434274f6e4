"""The report's entry point: access, the sidebar, and the pages under views/."""

import streamlit as st
from report_kit import show, visit

PAGES = {
    "status": "Status",
    "mass": "Mass properties",
    "torque": "Torque and momentum",
    "forecast": "Threats and opportunities",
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
    if visit.begin().revision or page.url_path == "update":
        page.run()
    else:
        st.switch_page(pages["update"])
