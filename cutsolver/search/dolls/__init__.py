"""Russian-doll search: bounds from ever larger suffixes of one order of the items."""
