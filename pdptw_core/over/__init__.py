"""The over-constrained side: plans that can be driven, whose cost is the upper bound and the cutoff."""
