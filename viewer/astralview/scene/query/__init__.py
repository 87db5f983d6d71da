"""Questions about the rows of a layer: which are selected, and how many fall in each bin of a chart."""
