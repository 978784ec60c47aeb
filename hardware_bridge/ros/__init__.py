"""The ROS 2 nodes. rclpy and the message packages come from the ROS installation, never from pip."""
