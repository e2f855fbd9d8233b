"""What both sides and the step model share: the problem as arrays, the partition, the solvers, compilation."""
