"""What is solved: the network, the problem on it as one frozen value, and the results."""
