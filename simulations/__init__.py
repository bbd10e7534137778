"""Simulated studies with a known truth, and their scoring, for tests and benchmarks."""
