"""Tables as Arrow record batches: readers, columns, and guesses about what they mean."""
