"""Small networks, which are enumerated before a search could be set up."""
