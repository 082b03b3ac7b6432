import gc
import weakref

import pytest

from tests.support.problems import HS71, chained_rosenbrock
from trustsolve.local import begin_locally


@pytest.mark.parametrize("request_", [HS71, chained_rosenbrock(400, max_iterations=5)])
def test_a_run_frees_its_arrays_without_the_garbage_collector(request_):
    """Else a worker's next job would share its memory limit with the last one."""
    gc.disable()
    try:
        run = begin_locally(request_)
        assert list(run)
        nlp = weakref.ref(run.forms.first)
        del run
        assert nlp() is None
    finally:
        gc.enable()
