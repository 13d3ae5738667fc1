"""An index of past decisions, notifications and changes, derived from the journal."""
