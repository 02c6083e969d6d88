"""The report of a comparison: a page, a workbook, or JSON."""
