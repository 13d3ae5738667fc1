"""A way back: copies of a store, and a new store that holds the book as it once stood."""
