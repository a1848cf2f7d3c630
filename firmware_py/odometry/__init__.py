"""Speed and distance run, each with bounds that hold the truth."""
