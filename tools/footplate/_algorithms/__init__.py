"""A user's estimator and supervisor: finding, hosting, timing and scoring them."""
