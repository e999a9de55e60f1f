"""Private. Joint inversions: the 1-D model, JHD, MJHD and double difference."""
