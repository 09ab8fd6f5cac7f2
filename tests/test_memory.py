"""The default limit follows the control group of a container or a batch job."""

import pytest

import cirq_schur_shadows as css
from cirq_schur_shadows import _memory

MIB = 2**20
V1, V2 = "memory/{}/memory.limit_in_bytes".format, "./{}/memory.max".format
UNLIMITED = 9223372036854771712


def available(root, groups, limits):
    files = {f"sys/fs/cgroup/{name}": f"{value}\n" for name, value in limits.items()}
    for name, text in (files | ({"proc/self/cgroup": groups} if groups else {})).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return _memory.available_memory(root)


@pytest.mark.parametrize(
    ("groups", "limits"),
    [
        pytest.param("0::/\n", {V2(""): 64 * MIB}, id="v2 container"),
        pytest.param("5:cpu,cpuacct:/x\n4:memory:/docker/ab\n", {V1(""): 64 * MIB}, id="v1"),
        pytest.param(None, {V1(""): 64 * MIB}, id="no list of groups"),
        pytest.param("nonsense\n", {V1(""): 64 * MIB}, id="an unreadable list"),
        pytest.param(
            "4:hugetlb,memory:/slurm/job_7/step_0\n0::/user\n",
            {
                V1(""): UNLIMITED,
                V1("slurm/job_7"): 64 * MIB,
                V1("slurm/job_7/step_0"): UNLIMITED,
                V1("slurm/job_8"): MIB,
            },
            id="v1 batch job",
        ),
        pytest.param(
            "0::/jobs/a:b/task\n",
            {V2("jobs"): 128 * MIB, V2("jobs/a:b"): 64 * MIB, V2("jobs/a:b/task"): "max"},
            id="v2 batch job",
        ),
    ],
)
def test_the_tightest_enclosing_group_sets_the_limit(tmp_path, groups, limits):
    assert available(tmp_path, groups, limits) == 64 * MIB


@pytest.mark.parametrize("limits", [{V1(""): UNLIMITED}, {V2(""): "max"}, {V2(""): ""}])
def test_a_group_with_no_limit_has_the_machines_memory(tmp_path, limits):
    machine = available(tmp_path / "bare", None, {})
    assert 64 * MIB < machine < UNLIMITED
    assert available(tmp_path, "4:memory:/\n0::/\n", limits) == machine


def test_the_default_limit_is_half_of_it(monkeypatch):
    monkeypatch.setattr(_memory, "available_memory", lambda: 64 * MIB)
    css.set_memory_limit(None)
    with pytest.raises(css.SizeError, match=r"the limit is 32\.0 MiB"):
        css.SchurBasis(2, 24)
