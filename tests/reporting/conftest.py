import sys

import pytest

from reporting import sample_job


@pytest.fixture
def sample(monkeypatch):
    """Makes results of the made-up job, whose builder stands in for the survey's."""
    monkeypatch.setitem(sys.modules, "pipefit.reporting.survey", sample_job)
    return sample_job.sample_result
