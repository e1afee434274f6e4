"""Parts tables as teams keep them: find the table, name the columns, classify the rows, read."""
