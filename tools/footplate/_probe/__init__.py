"""`footplate probe`: which devices of a bench answer, and why the others do not."""
