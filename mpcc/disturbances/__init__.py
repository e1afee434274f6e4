"""The disturbance torques, one file a source, and the surfaces that some act on."""
