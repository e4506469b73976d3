"""Dead reckoning: odometry and an IMU, summed up in their own frames."""
