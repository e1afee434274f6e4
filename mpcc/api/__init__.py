"""The library's front: files, the database and pandas frames. Every interface goes through it."""
