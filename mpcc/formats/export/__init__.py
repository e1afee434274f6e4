"""Writers: a project or workbook that commits back, and hand-over files for controls."""
