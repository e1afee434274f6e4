"""Which recorded part each row of a bare table means: scope → pairing → uses → update.

`scope` settles which assembly the table is of. There `lookups` finds each row's parts and
`newcomers` doubts the rest, both filling in a `pairing`; `uses` then gives each part its own row.
`update` runs them and names what is dropped. Doubts go through `asking`.
"""
