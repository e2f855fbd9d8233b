"""Stage 4: rows become places, vehicles, requests and travel times."""
