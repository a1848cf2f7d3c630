"""The earth and the sky, as the satellite receiver and the gyro meet them."""
