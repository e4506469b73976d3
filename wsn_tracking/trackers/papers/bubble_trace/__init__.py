"""Bubble Trace. `tracker.py` names the paper and the departures from it."""
