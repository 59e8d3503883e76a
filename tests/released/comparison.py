"""How what this version gives is held to what a released one gave."""

import pytest

# Four standard errors of the difference between two p-values of 999 replicates.
MONTE_CARLO = 0.09
# The keys stay, but these are prose, or follow the store's format, the draws or the last bits of a hash.
FREE = ("finding", "format_version", "data", "path", "notes", "interval", "residual", "scales")


def assert_agrees(found, expected):
    """As `assert_extends`, between two runs that make the same random draws."""
    assert_extends(found, expected, same_draws=True)


def assert_extends(found, expected, place="", same_draws=False):
    """`found` has all the keys and values of `expected`, and perhaps more keys."""
    key = place.rpartition("/")[2]
    if key in FREE:
        assert type(found) is type(expected), place
    elif isinstance(expected, dict):
        assert set(expected) <= set(found), place
        for name in expected:
            assert_extends(found[name], expected[name], f"{place}/{name}", same_draws)
    elif isinstance(expected, list):
        assert len(found) == len(expected), place
        for ours, theirs in zip(found, expected, strict=True):
            assert_extends(ours, theirs, place, same_draws)
    elif key == "pvalue" and "groups" not in place and not same_draws:
        assert found == pytest.approx(expected, abs=MONTE_CARLO), place
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-3 if key == "objective" else 1e-6, abs=1e-9), place
    else:
        assert found == expected, place


def missing_keys(found, expected, place=""):
    """The paths of the keys that `expected` has, at any depth, and `found` lacks."""
    missing = []
    for key, inner in (expected or {}).items():
        if key in (found or {}):
            missing += missing_keys(found[key], inner, f"{place}/{key}")
        else:
            missing.append(f"{place}/{key}")
    return missing


def assert_keeps_flags(found, expected):
    for command, flags in expected.items():
        assert set(flags) <= set(found[command]), command


def assert_keeps_signatures(found, expected):
    for name, parameters in expected.items():
        positional = [each for each in parameters if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert found[name][: len(positional)] == positional, name
        assert [each for each in parameters if each not in found[name]] == [], name
        assert not [each for each in found[name] if each not in parameters and "empty" in each[2]], name
