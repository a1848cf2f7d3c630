"""The position sources: cable, balises, track-circuit joints, GNSS and curvature."""
