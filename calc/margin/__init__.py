"""What one account's positions and open orders need, from the prices of their contracts.

Money is in integer micros, and a quantity is negative for a short or a sale. `holding.py` is the
way in. All of it is compiled, and none of it changes a position.
"""
