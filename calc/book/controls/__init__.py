"""The plain pre-trade controls: what each measures, whom it applies to, and the check."""
