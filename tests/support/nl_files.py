"""Small `.nl` files, written item by item as text or binary."""

import struct

import trustsolve
from trustsolve.modelling.nl.contents import as_field


def header(form, variables, constraints, objectives=1, **lines):
    rows = {
        "first": f"{form}3 1 1 0",
        "sizes": f"{variables} {constraints} {objectives} 0 0",
        "nonlinear": "0 0",
        "network": "0 0",
        "nonlinear_variables": "0 0 0",
        "system": "0 0 0 1",
        "integers": "0 0 0 0 0",
        "nonzeros": "0 0",
        "names": "0 0",
        "defined": "0 0 0 0 0",
    }
    return "".join(f"{line}\t# {name}\n" for name, line in (rows | lines).items())


def text(items, variables, constraints=0, objectives=1, **lines):
    """`items` has the lines after the header, with ';' between them."""
    body = "".join(f"{item.strip()}\n" for item in items.split(";"))
    return header("g", variables, constraints, objectives, **lines) + body


def binary(items, variables, constraints=0, order="<"):
    """Each item is a letter, an int or a float."""
    system = f"0 0 {1 if order == '<' else 2} 1"
    packed = (
        item.encode()
        if isinstance(item, str)
        else struct.pack(order + ("i" if isinstance(item, int) else "d"), item)
        for item in items
    )
    return as_field(header("b", variables, constraints, system=system).encode() + b"".join(packed))


def solve(nl, **fields):
    return trustsolve.solve({"nl": nl, **fields})


# Minimize (x - 3)^2 + (y - 1)^2 with x*y <= 2, x + y == 3.5 and 0 <= y <= 0.7.
SMALL = text(
    "C0; o2; v0; v1; C1; n0; O0 0; o0; o5; o1; v0; n3; n2; o5; o0; v1; n-1; n2;"
    "x2; 0 4; 1 0.1; r; 1 2; 4 3.5; b; 3; 0 0 0.7; k1; 2; J0 2; 0 0; 1 0; J1 2; 0 1; 1 1; G0 0",
    variables=2,
    constraints=2,
)
