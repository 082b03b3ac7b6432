"""Which names of a request are columns, and which are fitted. Its tokens show that."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import replace
from itertools import pairwise
from typing import Any, TypeAlias

from trustsolve.errors import invalid
from trustsolve.modelling.request.fit_form import FitForm
from trustsolve.modelling.syntax.cursor import Cursor
from trustsolve.modelling.syntax.spellings import builtin_name, heading_of, plain_name
from trustsolve.modelling.syntax.tokens import KEYWORDS, Source, can_be_declared
from trustsolve.modelling.syntax.vocabulary import KEYWORD_ARGUMENTS
from trustsolve.modelling.tables.table import Table
from trustsolve.modelling.tables.usage import Usage, usage_of

Data: TypeAlias = str | Mapping[str, Sequence[Any]]

_CONSTANTS = {"pi", "inf", "true", "false", "none"}
# A slip such as exp^(k*t) must not pass for a name to fit, as gamma or max does.
_NO_NAMES = {"else", "exp", "log", "ln", "log10", "sqrt", "sin", "cos", "tan", "tanh", "erf"}
_KEYWORDS = {*KEYWORD_ARGUMENTS, "by", "ddof", "rowvar", "decimals"}


def open_tables(
    data: Data | None,
    named: Mapping[str, Data],
    texts: list[str],
    keys: list[str],
    fit: FitForm | None,
    hidden: Set[str],
) -> dict[str, Table]:
    """`texts` are all formulas, and `keys` those of everything that is declared."""
    formulas = [_cursor(text).tokens for text in texts] if named else []
    tables = {
        plain_name(name): Table(each, usage_of(plain_name(name), formulas), name)
        for name, each in named.items()
    }
    if data is None:
        return tables
    usage = replace(data_usage(texts, keys), hidden=hidden)
    if fit:
        by = {fit.by} if fit.by else set()
        gapless = by if len(fit.models) > 1 else None
        usage = replace(usage, is_fit=True, keys=usage.keys | by, gapless=gapless, by=fit.by)
    return tables | {"data": Table(data, usage)}


def data_usage(texts: Iterable[str], keys: Sequence[str]) -> Usage:
    cursors = [_cursor(text) for text in texts]
    formulas = [cursor.tokens for cursor in cursors]
    uses = {(token, after == "(") for each in formulas for token, after in _unqualified(each)}
    bound = {name for cursor in cursors for name in cursor.indices}
    bound.update(name for key in keys if heading_of(key)[1] for name in _cursor(key).tokens)
    declared, names = {heading_of(key)[0] for key in keys}, {name for name, _ in uses}
    usage = usage_of("data", [] if "data" in declared | bound else formulas)
    called = {name for name in names if (name, False) not in uses}
    return replace(usage, names=names, called=called, declared=declared, bound=bound)


def definitions_behind(texts: Iterable[str], definitions: Mapping[str, str]) -> dict[str, str]:
    """Those that these formulas need, directly or through others, in their own order."""
    keys: dict[str, list[str]] = {}
    for key in definitions:
        keys.setdefault(heading_of(key)[0], []).append(key)
    needed, waiting = set(), [*texts]
    while waiting:
        for token in _cursor(waiting.pop()).tokens:
            needed.update(own := keys.pop(token, []))
            waiting += [text for key in own for text in (key, definitions[key])]
    return {key: text for key, text in definitions.items() if key in needed}


def fitted_names(
    fit: FitForm,
    definitions: Mapping[str, str],
    known: Set[str],
    variables: Set[str],
    equations: Sequence[str],
) -> list[str]:
    """The variables of the models and their differential equations, as they first stand."""
    formulas = _model_formulas(fit, definitions, equations)
    known = {*known, *(heading_of(key)[0] for key in definitions)}
    names: dict[str, None] = {}
    has_euler = False
    # 2j is meant to be imaginary. As an unknown name, j gets a message that says how to write it.
    pairs = (pair for tokens, _ in formulas for pair in pairwise(tokens))
    known |= {second for first, second in pairs if first[:1].isdigit()} & ({"i", "j"} - variables)
    for tokens, bound in formulas:
        for token, after in _unqualified(tokens):
            if token in known or token in bound:
                continue
            if token == "e" and token not in variables and after.startswith("^"):
                has_euler = True
            elif token in variables or _may_be_fitted(token, after):
                names[token] = None
    if has_euler and "e" in names:
        message = "e stands both as the base of a power and elsewhere; write exp(...) for the first"
        raise invalid(fit.models[0].field, message)
    return [*names]


def words_of_models(fit: FitForm, definitions: Mapping[str, str]) -> list[tuple[str, str, str]]:
    """Each token of their right sides that no loop binds and no dot precedes, with the next two."""
    return [
        (token, after, then)
        for tokens, bound in _model_formulas(fit, definitions)
        for before, token, after, then in zip(
            ["", *tokens], tokens, [*tokens[1:], ""], [*tokens[2:], "", ""], strict=False
        )
        if before != "." and token not in bound
    ]


def _model_formulas(
    fit: FitForm, definitions: Mapping[str, str], equations: Sequence[str] = ()
) -> list[tuple[list[str], set[str]]]:
    """The right sides and the definitions behind them, as tokens and the names that they bind."""
    formulas = [_right_side(model.text) for model in fit.models]
    formulas += [(cursor.tokens, cursor.indices) for cursor in map(_cursor, equations)]
    needed = definitions_behind([*(model.text for model in fit.models), *equations], definitions)
    for key, text in needed.items():
        cursor = _cursor(text)
        arguments = _cursor(key).tokens if heading_of(key)[1] == "(" else []
        formulas.append((cursor.tokens, {*cursor.indices, *arguments}))
    return formulas


def _may_be_fitted(token: str, after: str) -> bool:
    is_used_otherwise = after in ("(", "[", ".") or (after == "==" and token in _KEYWORDS)
    is_a_word = token in _NO_NAMES or token in KEYWORDS or builtin_name(token) in _CONSTANTS
    return can_be_declared(token) and not is_a_word and not is_used_otherwise


def _right_side(model: str) -> tuple[list[str], set[str]]:
    """Its tokens, and the names that its loops bind."""
    cursor = _cursor(model)
    signs = (cursor.tokens.index(sign) for sign in ("~", "==") if sign in cursor.tokens)
    return cursor.tokens[next(signs, -1) + 1 :], cursor.indices


def _unqualified(tokens: list[str]) -> Iterator[tuple[str, str]]:
    """Each token that follows no dot, with the next."""
    triples = zip(["", *tokens], tokens, [*tokens[1:], ""], strict=False)
    return ((token, after) for before, token, after in triples if before != ".")


def _cursor(text: str) -> Cursor:
    return Cursor(Source("", text, {}))
