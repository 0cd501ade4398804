"""The best start rates under limits on cycle time."""
