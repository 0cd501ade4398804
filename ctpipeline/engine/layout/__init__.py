"""From a model to the kernel's tables."""
