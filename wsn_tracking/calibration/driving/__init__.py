"""Calibrating a site, and finding its anchors, from a recording that has no truth."""
