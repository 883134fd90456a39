"""A saved plant as the sheets of a workbook, which the reader then reads like any other."""
