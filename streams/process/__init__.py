"""What any running process needs: the clock, logs, failures, and its start and stop."""
