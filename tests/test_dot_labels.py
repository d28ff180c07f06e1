"""A drawing shows a law's expression and a gate's formula as they were written."""

import pytest

import pha


def drawn(text):
    return pha.loads(text, "pft").convert("dot")


@pytest.mark.parametrize("law", ["(p + 0.1) * p", "sqrt(p)"])
def test_a_law_keeps_its_brackets_and_functions(law):
    assert f'label="a\\n{law}"' in drawn(f"param p = 0.25\nevent a ~ {law}\ntop te = a")


def test_a_deep_expression_is_cut_short():
    text = drawn(f"param p = 0.25\nevent a ~ {'abs(' * 9}p{')' * 9}\ntop te = a")
    assert f"{'abs(' * 7}...{')' * 7}" in text


def test_a_gate_that_only_renames_has_no_function():
    text = drawn("event a ~ 0.1\ntop te = a")
    assert '"te" [label="te",' in text
    assert '"te" -> "a";' in text


def test_a_delayed_dependence_is_a_dashed_arrow():
    text = drawn("event a ~ 0.1\nevent b ~ hazard(0.01 * (1 + was(a)))\ntop te = b")
    assert "was(a)" in text
    assert '"a" -> "b" [label="was", style=dashed' in text
