import numpy as np
import pytest

from spacy_statnlp.errors import ModelFileError
from spacy_statnlp.formats.model_file import ModelFormat, checked_array, checked_offsets

FORMAT = ModelFormat("toy")
STATE = {
    "name": "é",
    "rows": [{"weights": np.arange(6, dtype=">f4").reshape(2, 3)}, np.zeros(0, bool)],
    "n": np.int8(3),
}


def load(data, model_format=FORMAT):
    with model_format.loading(data) as state:
        return state


def test_round_trip():
    state = load(FORMAT.dumps(STATE))
    assert (state["name"], state["n"], state["rows"][1].dtype) == ("é", 3, bool)
    assert state["rows"][0]["weights"].tolist() == [[0, 1, 2], [3, 4, 5]]


def test_every_truncation_and_every_changed_byte_is_noticed():
    data = FORMAT.dumps(STATE)
    for place in range(len(data)):
        for damaged in (data[:place], data[:place] + bytes([data[place] ^ 0x40]) + data[place + 1 :]):
            with pytest.raises(ModelFileError, match="toy: cannot load"):
                load(damaged)


def test_older_versions_are_migrated_step_by_step():
    third = ModelFormat("toy", 3, {1: lambda state: {"n": state["n"] + 1}, 2: lambda state: {"n": state["n"] * 10}})
    assert load(FORMAT.dumps({"n": 1}), third) == {"n": 20}


def test_later_versions_and_other_kinds_are_refused():
    with pytest.raises(ModelFileError, match=r"version is 2.*upgrade"):
        load(ModelFormat("toy", 2).dumps({}))
    with pytest.raises(ModelFileError, match="'other' model"):
        load(ModelFormat("other").dumps({}))


@pytest.mark.parametrize(
    "check",
    [
        lambda state: state["absent"],
        lambda state: checked_array(state["ids"], np.int32, within=(0, 5)),
        lambda state: checked_array(state["ids"], np.int32, (2,)),
        lambda state: checked_array(state["weights"], np.float32),
        lambda state: checked_array(state["weights"], np.int32),
        lambda state: checked_offsets(state["ids"], 5),
    ],
)
def test_a_malformed_state_names_its_owner(check):
    data = FORMAT.dumps({"ids": np.array([0, 5, 2]), "weights": np.array([np.nan])})
    with pytest.raises(ModelFileError, match=r"mine: .*malformed"), FORMAT.loading(data, "mine") as state:
        check(state)
