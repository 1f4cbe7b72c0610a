"""Valid inequalities. Columns are the links x, then one sender variable y per node."""
