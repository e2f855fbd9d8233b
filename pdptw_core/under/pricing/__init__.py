"""Column generation: routes of negative reduced cost, by labelling over the partition."""
