import pytest


@pytest.fixture(params=["in process", "on a server"])
def where(request):
    return (
        [] if request.param == "in process" else ["--url", request.getfixturevalue("service").url]
    )
