"""HTTP: the server with its routes, tokens and dashboard, and the commands' client."""
