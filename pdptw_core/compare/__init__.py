"""What a change of fleet is worth, with a proved range. It stores nothing."""
