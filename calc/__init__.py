"""The rulebooks' formulas and the book that keeps them current. No clock, and no input or output.

Each folder builds on those before it: `market`, `pricing`, `margin`, `book`.
"""
