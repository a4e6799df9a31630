"""The one error that users see."""

from collections.abc import Iterable


class InputError(Exception):
    """Bad input. The message names the file, the place and the remedy, and is shown with no traceback."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A remedy for an unknown name: the nearest valid one."""
    by_folded = {choice.casefold(): choice for choice in choices}
    if not by_folded:
        return "there is none to choose from"
    import difflib  # a gateway seldom needs it

    spelt_out = [choice for choice in by_folded if choice.startswith(word.casefold())]
    nearest = difflib.get_close_matches(word.casefold(), spelt_out or by_folded, n=1, cutoff=0.0)[0]
    listing = f" (choose from {', '.join(by_folded.values())})" if 1 < len(by_folded) <= 16 else ""
    return f"did you mean '{by_folded[nearest]}'?{listing}"
