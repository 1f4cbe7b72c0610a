"""Reading, inspecting and writing networks, with a parser for each format."""
