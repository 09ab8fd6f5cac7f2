"""docs/reference.md lists every public name, with its signature."""

import dataclasses
import inspect
import re
from pathlib import Path

import cirq_schur_shadows as css

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
# Users get these from other calls, so their constructors are not listed.
RETURNED = {"Calibration", "CollectionError", "Plan", "Resources", "Shadow", "Source"}


def signature(function):
    found = inspect.signature(function)
    public = [p for p in found.parameters.values() if p.name != "self" and p.name[0] != "_"]
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in public])
    return str(bare).replace("'", '"').replace("2.718281828459045", "e")


def members(kind):
    """Return the public names that this package gives a class, and not Cirq or Python."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith(css.__name__)]
    inherited = {name for base in kind.__mro__ if base not in ours for name in dir(base)}
    names = {name for base in ours for name in vars(base)}
    names |= set(re.findall(r"self\.(\w+)", "".join(map(constructor_source, ours))))
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    return {name for name in names - inherited if not name.startswith("_")}


def constructor_source(kind):
    written = "__init__" in vars(kind) and not dataclasses.is_dataclass(kind)
    return inspect.getsource(kind.__init__) if written else ""


def entries():
    for name in css.__all__:
        value = getattr(css, name)
        made = name not in RETURNED and callable(value)
        yield name + (signature(value) if made and not is_exception(value) else "")
        for member in members(value) if inspect.isclass(value) else ():
            method = getattr(value, member, None)
            called = inspect.isfunction(method) or inspect.ismethod(method)
            yield f"{name}.{member}{signature(method) if called else ''}"


def is_exception(value):
    return inspect.isclass(value) and issubclass(value, Exception)


def test_the_reference_lists_every_public_name_and_argument_and_no_other():
    rows = re.findall(r"^- `([^`]+)`:\s+\S", PAGE.read_text("utf-8"), re.M)
    listed, public = {" ".join(row.split()) for row in rows}, set(entries())
    assert {"Shadow.system", "Plan.shots", "Estimate.log()", "CollectionError.shadows"} <= public
    add = [f"Add to reference.md:  - `{entry}`: What it does." for entry in public - listed]
    remove = [f"Remove from reference.md:  {entry}" for entry in listed - public]
    assert not add + remove, "\n".join(["", *sorted(add), *sorted(remove)])
