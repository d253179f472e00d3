"""All that reads a table, whether it is text with separators or a sheet of a workbook."""
