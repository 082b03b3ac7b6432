"""The names of variables and constraints, as the `.col` and `.row` files give them."""

from collections import Counter

from trustsolve.errors import invalid, quote


def read_names(field: str, given: str | list[str], count: int, extra: int = 0) -> list[str]:
    """One for each line. `extra` names may follow, as those of the objectives do in `.row`."""
    lines = given.split("\n", count + extra) if isinstance(given, str) else given
    names = [line.strip() for line in lines]
    if isinstance(given, str) and not names[-1]:
        names.pop()
    if not count <= len(names) <= count + extra:
        found = len(names) if len(names) < count else "more"
        raise invalid(field, f"expected {count:,} names, but there are {found}")
    del names[count:]
    if "" in names:
        raise invalid(field, f"name {names.index('') + 1} is empty")
    if len(set(names)) < count:
        raise invalid(field, f"{quote(Counter(names).most_common(1)[0][0])} is there twice")
    return names
