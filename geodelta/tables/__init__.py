"""What every reader, law and study shares about a user's table. Each function takes a plain Series or DataFrame.

- `names`: comparing names however they are typed (`spelling`, `words`, `as_text`), and `as_list` for one or several.
- `columns`: the usual headings, and getting a column: `column` and `require_columns` by its exact name, `find_column`,
  `find_columns` and `first_found` by any spelling or by a usual one.
- `headings`: other headings, known by their words. `gaps`: one error for all the columns that are missing.
- `frames`: polars and Arrow tables and Decimals, `as_pandas`. `degrees`: positions in degrees and minutes.
- `values`: a column as `numbers`, `amounts` (not negative) or `measurements` (side by side, to be sifted).
- `rows`: `refuse` bad rows, or `sift` them out with counted reasons. `name_rows` calls a row by its label in the index.
- `where`: `select` the rows that ``where=`` asks for. `grouping`: one fit for each group of rows.
- `units`: of catch, effort, area, length and weight. `sizes`: the columns of lengths and weights.
- `species`: their columns and names. `absences`: those that vanish for a year.
- `time`: the time axis and its labels. `years`, `months` and `steps`: reading them from a table.
- `pooling`: notes on the seasons, surveys, gears and parts of tows that a table pools.
- `repeats`: numbering the rows of one haul. `categories`: the labels of ages, length classes and species.
- `table`: `Table`, which holds a frame with its file's name and its notes while a reader works on it.

An error starts with the table's `source`. Unless that is given, it is the frame's ``attrs["source"]``, which
`read_table` sets. `read_table` also sets the index to the file's row numbers.
"""
