"""Fault detection and exclusion for the ranging engine; docs/trackers.md gives the method."""
