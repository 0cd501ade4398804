"""Cycle time over load and product mix (Yang, Liu, Nelson, Ankenman and Tongarlak 2011)."""
