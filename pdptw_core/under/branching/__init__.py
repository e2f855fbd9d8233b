"""Branch and price, for gaps that listing routes cannot close."""
