"""What every reader, law and study shares about a table: its columns, units, species, time axis and bad rows."""
