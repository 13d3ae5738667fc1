"""Decides trades, orders, matched trades and reversals, and words the outcome."""
