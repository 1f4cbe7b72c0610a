"""The rules that an answer is held to. Nothing here imports a solver."""
