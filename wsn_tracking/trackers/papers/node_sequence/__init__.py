"""Tracking with node sequences. `tracker.py` names the paper and the departures from it."""
