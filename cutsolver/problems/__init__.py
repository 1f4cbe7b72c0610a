"""The methods of `solve`, each declared with the features that it allows."""
