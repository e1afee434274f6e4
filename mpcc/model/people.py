"""When two names are one user."""


def person(name: str) -> str:
    """The same for two names of one user."""
    return name.casefold()
