"""Clocks that wrap, restart or are written in odd ways."""
