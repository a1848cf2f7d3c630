"""CSV tables of what lies along a line, by chainage, as engineers keep them."""
