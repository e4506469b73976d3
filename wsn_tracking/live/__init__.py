"""Tracking as the readings come, with no ROS: what `serve` and the nodes share."""
