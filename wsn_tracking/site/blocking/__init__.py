"""How many of a site's paths are blocked, and by how much; docs/buildings.md has the method."""
