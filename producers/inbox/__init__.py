"""A folder that files are dropped into: what each one holds, and where it is put afterwards."""
