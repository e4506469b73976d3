"""Zones, and which targets are in them."""
