"""The only code that guesses. It tries what a sheet could mean against the sheet's own arithmetic.

`tables` chooses among a file's tables, which `bounds` finds. For each, `table` runs the rest:

    columns  headings, header, columns, relations, masses   which column is what
    figures  notation, units, figures                       decimal mark, growth, units, odd cells
    rows     labels, rows, variants, marks, breakdown       what labels and layout say of a row
    sums     totals, sums, rollups, witnesses               what the arithmetic says
    rest     doubts, unmarked                               the rows that neither has settled

Whatever changes the answer and is not proven becomes a question of the `Interview`.
"""
