"""The compliance rules: one small function a rule, in a registry."""
