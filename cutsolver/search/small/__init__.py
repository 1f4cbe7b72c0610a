"""Small networks, which are solved in less time than the set-up of a full search would take.

- `networks.py`: which problems qualify, and the entry points for one network and for a stack.
- `subsets.py`: the kernel, plain Russian dolls on a matrix over links.
"""
