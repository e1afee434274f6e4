"""Tables and charts shared by the terminal, the app and the review package."""
