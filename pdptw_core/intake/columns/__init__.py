"""Stage 3: headers become known columns, and a sheet becomes rows of values."""
