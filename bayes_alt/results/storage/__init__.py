"""Save a fit to one netCDF file, and load it. docs/saving.md defines the format."""
