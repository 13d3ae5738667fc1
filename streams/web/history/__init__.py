"""The routes that look back."""
