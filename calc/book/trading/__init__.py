"""Decides trades, orders, matched trades and corrections, and words the outcome."""
