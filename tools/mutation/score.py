"""What a sample of the mutants says of them all."""

import math

_Z = 1.96  # for 95 % confidence


def confidence_interval(died: int, tried: int) -> tuple[float, float]:
    """Wilson's score interval for the share that would die, which holds near 100 % too."""
    middle = died + _Z**2 / 2
    reach = _Z * math.sqrt(died * (tried - died) / tried + _Z**2 / 4)
    return (middle - reach) / (tried + _Z**2), (middle + reach) / (tried + _Z**2)
