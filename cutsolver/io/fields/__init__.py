"""From a reader's tables to the fields of an instance."""
