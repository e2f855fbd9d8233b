"""What is built from an OpenStreetMap extract: its index, its road graphs and a backdrop for the report."""
