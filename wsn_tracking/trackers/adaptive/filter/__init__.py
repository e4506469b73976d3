"""The engine for path lengths: ranges, arrival times and time differences."""
