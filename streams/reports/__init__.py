"""What commands print and draw: tables for a terminal, JSON, CSV and a chart."""
