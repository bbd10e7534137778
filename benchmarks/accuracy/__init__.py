"""Scripts that measure bias, error and the coverage of intervals."""
