"""Jobs in threads leave the caller's warnings as they were."""

import threading
import warnings

import pytest

import evmodels as ev
from evmodels.errors import warn
from evmodels.inference.threads import in_threads


def test_threads_that_silence_warnings_at_once_silence_nothing_afterwards():
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def job(place):
        """The second thread saves the first one's filter, and puts it back after the first has removed it."""
        if place:
            first_in.wait()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            (second_in if place else first_in).set()
            (first_out if place else second_in).wait()
        first_out.set()
        warn(f"job {place}")

    with pytest.warns(ev.FitWarning) as caught:
        list(in_threads(job, range(2), 2))
        warn("afterwards")
    assert [str(each.message) for each in caught] == ["job 0", "job 1", "afterwards"]
