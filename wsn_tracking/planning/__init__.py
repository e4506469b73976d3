"""Where to place anchors."""
