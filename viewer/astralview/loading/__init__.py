"""Any source in the form that a layer needs: a table in memory, a grid or rasters."""
