# The outside world: transports, the control socket and wall-clock pacing.
