"""The report folder: JSON, CSV, netCDF, a page and figures."""
