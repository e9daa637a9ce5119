"""Text and file names that are the same in every locale.

Python holds bytes that the locale cannot read as surrogates. Here they are taken for UTF-8.
"""

import os


def from_system(text: str) -> str:
    """An argument or a file's name as text."""
    try:
        return text.encode(errors="surrogateescape").decode(errors="surrogateescape")
    except UnicodeEncodeError:
        return text


def for_system(name: str) -> str:
    """Text as a file's name: if the locale cannot spell it, the name that it has under UTF-8."""
    try:
        os.fsencode(name)
    except UnicodeEncodeError:
        return os.fsdecode(name.encode(errors="surrogatepass"))
    return name
