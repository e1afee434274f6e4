"""When two names are one user."""


def is_address(name: str) -> bool:
    return "@" in name


def _small(letter: str) -> str:
    """Only a small letter's own capital becomes it: K does, and the Kelvin sign does not."""
    return (
        letter.lower() if letter.lower().upper() == letter and len(letter.lower()) == 1 else letter
    )


def person(name: str) -> str:
    """The same for two names of one user.

    An e-mail address is what sign-in proves, so only its capitals are ignored: strauß@ and
    strauss@ are two mailboxes. A plain name is typed by hand, so any spelling of it will do.
    """
    return "".join(map(_small, name)) if is_address(name) else name.casefold()
