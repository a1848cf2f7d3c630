"""Layout design: the interval that a line's balises will give, and where to lay more."""
