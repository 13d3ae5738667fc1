"""The tables of accounts and positions, and the totals that limits are compared with."""
