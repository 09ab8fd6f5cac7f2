"""Run a snippet of the manual, and check the values that its comments show.

docs/contributing.md states the convention.
"""

import ast
import contextlib
import io
import re
import sys
import tokenize

import pytest

import cirq_schur_shadows as css
from tests import references as ref

ROUNDING, MAX_ERROR = 0.005, 0.1


def run(code, names):
    """Run `code` with the global `names`."""
    tokens = tokenize.generate_tokens(io.StringIO(code).readline)
    comments = {each.start[0]: each.string for each in tokens if each.type == tokenize.COMMENT}
    claims = {n: text for n, text in comments.items() if text.startswith(("# About ", "# Prints "))}
    for line, text in comments.items():
        assert line in claims or not re.search(r"\d", text), f"Nothing checks the comment {text}"
    calls = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Expr)]
    last_line = {call.lineno: call.end_lineno for call in calls}
    unchecked = set(claims)

    def checking_print(*values, **options):
        print(*values, **options)
        if (line := last_line.get(sys._getframe(1).f_lineno)) in claims:
            check(claims[line], values)
            unchecked.discard(line)

    names["print"] = checking_print
    shows_doubt = any("UnresolvedWarning" in text for text in comments.values())
    with pytest.warns(css.UnresolvedWarning) if shows_doubt else contextlib.nullcontext():
        exec(compile(code, "snippet", "exec"), names)
    assert not unchecked, f"No print was run for {[claims[line] for line in unchecked]}"


def check(claim, values):
    if claim.startswith("# Prints "):
        text = " ".join(map(str, values))
        assert claim == f"# Prints {text}", f"It prints {text}: {claim}"
        return
    numbers = re.findall(r"-?\d+(?:\.\d+)?", claim.replace("−", "-"))
    lists = (each if isinstance(each, list) else [each] for each in values)
    found = [each for items in lists for each in items if not isinstance(each, str)]
    assert len(found) == len(numbers), f"{claim} needs a number for each of {found}"
    for value, truth in zip(found, map(float, numbers)):
        low = high = value
        if isinstance(value, css.Estimate):
            assert value.std_error < MAX_ERROR * max(1, abs(truth)), f"{value} is too vague"
            low, high = value.interval(1 - ref.P_VALUE)
        assert low - ROUNDING <= truth <= high + ROUNDING, f"{value} is not {truth}: {claim}"
