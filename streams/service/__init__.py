"""What both modes offer to HTTP: one interface, with its queries, events and metrics."""
