"""Threats and opportunities in the record."""

from mpcc.api.changing import Editor


class Forecaster(Editor):
    pass
