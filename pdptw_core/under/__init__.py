"""The under-constrained side: lower bounds."""
