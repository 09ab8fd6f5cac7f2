"""Results that users stored must decode to the same vectors in every release."""

from pathlib import Path

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css

STORED = cirq.read_json(Path(__file__).parents[1] / "data" / "results_1.json")


@pytest.mark.parametrize("case", STORED, ids=lambda case: next(iter(case["result"].records)))
def test_stored_results_keep_their_meaning(case):
    system = cirq.LineQid.for_qid_shape(case["shape"])
    collector = css.ShadowCollector(cirq.Circuit(), system=system, **case["options"])
    shadow = collector.decode(case["result"])
    observable = np.array(case["observable"])
    np.testing.assert_allclose(shadow.samples(observable), case["samples"], atol=1e-9)
    assert shadow.partitions == tuple(map(tuple, case["partitions"]))
