"""Reads a clearing house's risk parameter file, in SPAN XML 4.00."""
