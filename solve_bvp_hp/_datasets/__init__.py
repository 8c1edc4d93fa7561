"""Solutions as xarray datasets, and back. Only `write` imports xarray, and only when called."""
