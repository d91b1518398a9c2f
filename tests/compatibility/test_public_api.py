from importlib import import_module

import pytest

from support.public_api import (
    REFERENCE,
    breaking_changes,
    current_listing,
    read_listing,
    reference_rows,
)


def test_nothing_pinned_is_gone_or_changed_incompatibly():
    assert breaking_changes(read_listing(), current_listing()) == []


def test_everything_public_is_pinned():
    assert current_listing() == read_listing(), "list what is new in docs/reference.md, and run scripts/pin_api.py"


@pytest.mark.parametrize(
    ("kind", "heading", "column"),
    [
        ("factory", "Components", 0),
        ("@", "Registered functions", 1),
        ("config", "Configs", 1),
        ("command", "Commands", 0),
    ],
)
def test_the_reference_lists_what_is_registered(kind, heading, column):
    registered = {item.partition(" ")[2] for item in current_listing() if item.startswith(kind)}
    assert {name for row in reference_rows(heading) for name in row[column]} == registered


def test_the_reference_lists_the_extensions():
    rows = [line.split("|") for line in REFERENCE.read_text("utf-8").splitlines() if line.startswith("| ")]
    listed = {
        f"extension {owner} {name.strip('`')}"
        for _, owners, names, *_ in rows
        if names.startswith(" `._.")
        for owner in owners.strip().split(", ")
        for name in names.strip().split(", ")
    }
    assert listed == {item for item in current_listing() if item.startswith("extension")}


def test_the_names_in_the_reference_exist():
    listed = [
        f"python {module}.{name.removesuffix('()')}"
        for (module,), names, _ in reference_rows("Python names")
        for name in names
    ]
    for heading in ("Class members", "Component methods"):
        listed += [
            f"member {owner}.{name}" for owners, names in reference_rows(heading) for owner in owners for name in names
        ]
    assert [item for item in listed if item not in current_listing()] == []


@pytest.mark.parametrize("package", ["constituency", "finite_state", "grammar"])
def test_a_package_exports_what_the_reference_lists(package):
    (listed,) = (names for modules, names, _ in reference_rows("Python names") if modules == [package])
    assert {name.removesuffix("()") for name in listed} == set(import_module(f"spacy_statnlp.{package}").__all__)


@pytest.mark.parametrize(
    ("new", "is_breaking"),
    [
        (["a", "b=1", "*", "c=2"], False),
        (["a=0", "b=1", "d=3", "*", "e=4", "c=2"], False),
        (["a", "b=1", "c=2"], False),
        (["a", "d=3", "b=1", "*", "c=2"], True),
        (["a", "*", "b=1", "c=2"], True),
        (["a", "b=9", "*", "c=2"], True),
        (["a", "b", "*", "c=2"], True),
        (["a", "b=1", "*", "c=2", "d"], True),
        (["a", "b=1"], True),
        (None, True),
    ],
)
def test_what_counts_as_breaking(new, is_breaking):
    current = {} if new is None else {"f": new}
    assert bool(breaking_changes({"f": ["a", "b=1", "*", "c=2"]}, current)) == is_breaking
