"""The particle filter for a site that has error maps."""
