"""M2 and its baselines: formulations, their cuts, and the engines that solve them."""
