"""One vehicle's order of stops: whether it can be driven, when, at what cost, and what is left of it at noon."""
