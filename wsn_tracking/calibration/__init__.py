"""Surveying and calibrating anchors."""
