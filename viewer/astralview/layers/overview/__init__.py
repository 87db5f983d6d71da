"""What cells and clusters share: each stands in for a cloud, and unfolds into its rows."""
