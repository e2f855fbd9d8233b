"""From a file to a problem, or to the list of its faults. The public names are in `pdptw_core`."""
