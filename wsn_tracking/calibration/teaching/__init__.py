"""Learning error maps from a drive whose track is known."""
