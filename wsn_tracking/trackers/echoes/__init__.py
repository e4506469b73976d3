"""Discs from unlabelled echoes."""
