"""Wheels and an IMU as motion models of the ranging engine; docs/localisation.md has the method."""
