"""The trackers of the five papers, and their baselines."""
