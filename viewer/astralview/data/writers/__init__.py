"""Writers of point clouds. `export` chooses among them."""
