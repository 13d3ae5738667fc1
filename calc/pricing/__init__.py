"""What one contract is worth, now and in each scenario. Floats and NumPy, many series at once."""
