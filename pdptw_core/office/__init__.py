"""A date's orders and history: the day, its events, what to do about each, and one store."""
