"""What each kind of actuator can deliver, one file a kind."""
