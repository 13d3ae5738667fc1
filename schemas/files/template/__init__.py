"""The workbook that `limitwatch template` writes."""
