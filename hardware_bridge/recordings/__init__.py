"""Reading recorded scans, odometry and commands, with no ROS installed."""
