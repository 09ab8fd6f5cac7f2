import os
import signal

import hypothesis
import matplotlib
import matplotlib.pyplot as plt
import pytest

import cirq_schur_shadows as css

matplotlib.use("Agg")
hypothesis.settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=25
)
hypothesis.settings.load_profile("seeded")


def pytest_configure():
    # Workers and child processes start later, and would each take every core.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # A job that a shell starts in the background ignores Ctrl-C, which some tests send.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def same_limit_on_every_machine():
    css.set_memory_limit(4 * 2**30)
    yield
    plt.close("all")
