"""Results as printed tables, rows for CSV files, and xarray datasets."""
