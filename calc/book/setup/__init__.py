"""Applies every other message: the market, accounts, limits and the business day."""
