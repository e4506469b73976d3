"""Tracking where blocked paths are the normal case; docs/buildings.md has the method."""
