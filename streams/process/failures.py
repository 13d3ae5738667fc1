"""Failures that an operator can act on. The command line prints them as one line."""


class Failure(Exception):
    """Its message says what is wrong and, where it can, what to do."""
