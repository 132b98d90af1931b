"""From a file to a table, whatever its format: archives, encodings, delimited text, Excel, R, Parquet and GIS."""
