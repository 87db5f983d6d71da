"""Drawing indexed rows with the kernels: paging, scheduling and accumulating."""
