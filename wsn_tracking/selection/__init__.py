"""Which anchors to wake."""
