"""Valid inequalities, and their separation."""
