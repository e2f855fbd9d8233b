"""Addresses to coordinates: from an extract's index, or from a geocoding server that the user names."""
