"""Mass-properties reports of CAD and structural tools, recognised by their content."""
