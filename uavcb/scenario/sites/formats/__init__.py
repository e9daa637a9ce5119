"""Opening each format of file, as a table or as features."""
