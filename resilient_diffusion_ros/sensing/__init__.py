"""From a driver's message to a measurement in the common frame, live or from a bag. No ROS."""
