"""A document as terminal text, a page, a workbook or pictures."""
