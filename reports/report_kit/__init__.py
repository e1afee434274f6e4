"""What the report's pages share."""
