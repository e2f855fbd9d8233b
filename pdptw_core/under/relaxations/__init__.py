"""Cheaper bounds, for days on which exact pricing does not finish."""
