"""Small helpers for the words of a report."""

import re

# Control characters, lone surrogates (from file names), non-characters, and the marks that reverse
# the direction of the text after them: each could garble a terminal or make a file unreadable.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: object) -> str:
    """One line of harmless text. A line break or tab becomes a space, any other control "�"."""
    line = str(text)
    if line.isprintable():  # nearly always, and much faster to ask
        return line
    return _UNPRINTABLE.sub(lambda found: " " if found[0] in "\t\n\r" else "\ufffd", line)


def shortened(text: str, length: int) -> str:
    """Cut from the middle, since the names of pipes often differ only in their ends."""
    if len(text) <= length:
        return text
    tail = (length - 1) // 3
    return f"{text[: length - 1 - tail]}…{text[len(text) - tail :]}"


def counted(count: int, noun: str) -> str:
    """A count with its noun: "1 row", "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
