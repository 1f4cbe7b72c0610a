"""Vector instructions for the kernels."""
