"""Stage 2: a cell becomes a name, a number or a time."""
