"""The thesis's model, to the letter."""
