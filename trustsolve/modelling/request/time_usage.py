"""Which names of a request are functions of time. Its tokens show that."""

from collections.abc import Iterable, Iterator, Mapping, Set
from itertools import groupby

from trustsolve.modelling.limits import MAX_ORDER
from trustsolve.modelling.syntax.spellings import heading_of
from trustsolve.modelling.syntax.tokens import PRIMES, Source, is_name


def primed_names(texts: Iterable[str]) -> list[str]:
    """Those that a prime follows directly, in the order in which they first stand."""
    triples = (each for tokens in map(_tokens, texts) for each in _triples(tokens))
    primed = (name for before, name, after in triples if after in PRIMES and before != ".")
    return [*dict.fromkeys(filter(is_name, primed))]


def differentials(texts: Iterable[str], axis: str) -> set[str]:
    """The undeclared names dy and dt, if some formula has dy/dt."""
    triples = (each for tokens in map(_tokens, texts) for each in _triples(tokens))
    below = f"d{axis}"
    above = {name for name, *rest in triples if rest == ["/", below] and name.startswith("d")}
    return above | {below} if above else set()


def highest_order(texts: Iterable[str]) -> int:
    """Of any derivative."""
    runs = (run for text in texts for _, run in groupby(_tokens(text), PRIMES.__contains__))
    return min(MAX_ORDER, max((sum(PRIMES.get(t, 0) for t in run) for run in runs), default=0))


def timed_definitions(definitions: Mapping[str, str], timed: Set[str]) -> set[str]:
    """Those that mention the axis or a function of it, directly or through others."""
    uses = [(heading_of(key)[0], {*_tokens(text)}) for key, text in definitions.items()]
    found, count = {*timed}, 0
    while count < len(found):
        count = len(found)
        for name, tokens in uses:
            found.update([name] * bool(tokens & found))
    return found - {*timed}


def mentions(text: object, axis: str) -> bool:
    return isinstance(text, str) and axis in _tokens(text)


def _triples(tokens: list[str]) -> Iterator[tuple[str, str, str]]:
    return zip(["", *tokens], tokens, tokens[1:], strict=False)


def _tokens(text: str) -> list[str]:
    return Source("", text, {}).tokens()
