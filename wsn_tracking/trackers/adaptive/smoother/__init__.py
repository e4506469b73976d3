"""Least squares over whole tracks, the errors of the site and, if asked, its anchors."""
