"""Days from a depot: a trip's loading is one event, and its customers are priced alone."""
