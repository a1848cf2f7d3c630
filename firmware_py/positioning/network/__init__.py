"""Which track of a network the train is on. `hypotheses` has the theory."""
