"""Readers and writers: the only place that knows units and sign conventions."""
