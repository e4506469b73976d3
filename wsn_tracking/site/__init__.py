"""What all tags of one site know of it together."""
