"""`pdptw doctor`: whether this computer and an office are in order. It mends nothing."""
