"""Which recorded part each row of a bare table means: scope → pairing → uses → update.

`scope` settles which assembly the table is of, `pairing` finds each row's parts there, and `uses`
gives each of those a row of its own. `update` runs them, and names what the table drops. They put
their doubts through `asking`, and `record` looks things up.
"""
