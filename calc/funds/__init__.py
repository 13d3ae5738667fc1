"""Contributions to the guarantee fund, and quotas of the default fund."""
