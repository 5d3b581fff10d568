"""The kinds of file that hold a table: text, zip archives, workbooks, Parquet and netCDF."""
