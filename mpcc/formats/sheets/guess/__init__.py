"""The only code that guesses. It tries what a sheet could mean against the sheet's own arithmetic.

`tables` chooses among a file's tables, which `bounds` finds. For each, `table` runs the rest:

    columns  headings, header, columns, masses    which column is what
    figures  notation, figures                    decimal mark, growth, units, odd cells
    rows     labels, rows, variants, breakdown,   which rows are parts
             totals, rollups, doubts

Whatever changes the answer and is not proven becomes a question of the `Interview`.
"""
