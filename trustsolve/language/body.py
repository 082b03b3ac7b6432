"""The bytes of a request as JSON data."""

import json

from trustsolve.errors import InvalidProblem, Mistake


class NotJSON(InvalidProblem):
    """The request could not be decoded at all."""


def decode_json(body: bytes) -> object:
    try:
        return json.loads(body)
    except json.JSONDecodeError as error:
        cause = f"{error.msg.removesuffix(' at')} at line {error.lineno}, column {error.colno}"
    except UnicodeDecodeError as error:
        cause = f"byte {error.start} is not valid {error.encoding}"
    except RecursionError:
        cause = "it is nested beyond any limit"
    except ValueError:
        cause = "a number has too many digits"
    raise NotJSON(Mistake("", f"the body is not JSON: {cause}"))
