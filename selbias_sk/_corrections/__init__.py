"""From sums by rank to corrected values and intervals."""
