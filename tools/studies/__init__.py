"""Many runs at once: comparisons, the throughput estimate, and the design search."""
