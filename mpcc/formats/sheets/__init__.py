"""Parts tables as teams keep them: grid → guess → reading → apply → check.

`grid` and `workbook` give the cells. `guess` alone decides what they mean, and asks where it cannot
tell; its result is a `reading`. `apply` turns grid and reading into parts, and `check` holds them
against the sheet's own arithmetic. Neither of those guesses.
"""
