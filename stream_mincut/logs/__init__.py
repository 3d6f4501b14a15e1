"""Files and tables, read as batches of rows."""
