"""What is listed and on what terms, as immutable values."""
