"""Driving the report's forms under Streamlit's AppTest. Each `opened` is a reload."""

from streamlit import config
from streamlit.testing.v1 import AppTest
from support import ROOT


def opened(page, **query):
    config.set_option("server.address", "127.0.0.1")
    app = AppTest.from_file(ROOT / "reports" / "app.py", default_timeout=120)
    app.query_params.update(query)
    return ran(app.switch_page(f"views/{page}.py"))


def ran(app_or_widget):
    app = app_or_widget.run()
    assert [each.value for each in app.exception] == []
    return app


def field(app, path, box=0):
    """The widget of the setting at this dotted path."""
    kinds = (app.text_input, app.selectbox, app.multiselect, app.checkbox, app.text_area)
    (found,) = (w for kind in kinds for w in kind if (w.key or "").startswith(f"{path} {box} "))
    return found


def typed(app, path, *texts):
    for box, text in enumerate(texts):
        field(app, path, box).set_value(text)
    return ran(app)


def press(app, label):
    return ran(next(each for each in app.button if each.label.startswith(label)).click())


def committed(app, message="why"):
    next(each for each in app.text_input if each.label == "Message").set_value(message)
    return press(app, "Commit")


def said(app):
    kinds = ("markdown", "caption", "info", "warning", "error", "success")
    return " ".join(each.value for kind in kinds for each in app.get(kind)).replace("\\", "")
