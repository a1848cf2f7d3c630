"""The detectors that watch the devices and the controller itself."""
