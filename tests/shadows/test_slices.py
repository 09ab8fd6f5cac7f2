import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
from tests import references as ref

a, b = cirq.LineQubit.range(2)
RHO, OBSERVABLE = ref.random_state(4, (0.7, 0.3), 1), cirq.Y(a) + 0.5 * cirq.X(b)


@pytest.mark.parametrize("options", [{"copies": 5}, {"copies": 2, "blocks": 1}])
@pytest.mark.parametrize("part", [slice(10, 50), slice(-20, None), slice(None, None, -3)])
def test_a_slice_is_the_shadow_of_those_shots(options, part, tmp_path):
    shadow = css.simulate_shadow(RHO, shots=100, seed=1, **options)
    shadow[part].save(tmp_path / "part.npz")
    found = css.Shadow.load(tmp_path / "part.npz")
    np.testing.assert_allclose(found.samples(OBSERVABLE), shadow.samples(OBSERVABLE)[part])
    assert (found.blocks, found.sources) == (shadow.blocks, shadow.sources)


def test_slices_of_a_twirled_run_add_up_to_it_even_within_a_setting():
    shadow = ref.collector_of(RHO, 2, (2, 2), twirl=True).collect(cirq.Simulator(seed=1), 1000)
    matrix = ref.random_observable(4, 1)
    whole, joined = shadow.estimate(matrix), (shadow[:333] + shadow[333:]).estimate(matrix)
    assert (joined.value, joined.std_error) == pytest.approx((whole.value, whole.std_error))


def test_empty_slices_and_other_indices():
    shadow = css.simulate_shadow(RHO, 2, 10, seed=1)
    assert len(shadow[20:]) == 0 and shadow[20:] + shadow == shadow
    with pytest.raises(ValueError, match="no shots"):
        shadow[20:].purity()
    with pytest.raises(TypeError, match="slice"):
        shadow[3]
