import numpy as np
import pytest
import spacy
from spacy.tokens import Doc

from spacy_statnlp.errors import SettingError
from spacy_statnlp.learning._shortcuts import Shortcuts

from support.pipelines import fit

DOG = {"words": ["the", "dog", "barks"], "heads": [1, 2, 2], "deps": ["det", "nsubj", "ROOT"]}
MOVES = {"shortcuts": ["norm[s0] norm[b0]"], "shortcut_error": 0.1}
LABELS = {"shortcuts": ["norm[d]"], "shortcut_error": 0.1}


def test_a_feature_must_be_both_frequent_and_sure():
    choices_by_key = {7: [3] * 5, 8: [3] * 4, 9: [1] * 14 + [2], 2**32 - 1: [1] * 13 + [2]}
    keys = np.array([[key] for key, choices in choices_by_key.items() for _ in choices], np.uint32)
    found = Shortcuts.of(keys, np.concatenate(list(choices_by_key.values())).astype(np.int32), 0.1)
    assert dict(zip(found.keys.tolist(), found.choices.tolist(), strict=True)) == {7: 3, 9: 1}


@pytest.mark.parametrize(
    ("factory", "config"),
    [("arc_eager_parser", {}), ("arc_eager_parser", {"beam_width": 1}), ("arc_standard_parser", {"swap": False})],
)
def test_saved_shortcuts_alone_can_parse(factory, config):
    model = {"shortcuts": ["norm[s0] norm[s1] norm[b0]"], "shortcut_error": 0.1}
    trained = fit(factory, [DOG] * 10, {"model": model, "labeller": LABELS, **config}, epochs=0)
    nlp = spacy.blank("en")
    nlp.add_pipe(factory).from_bytes(trained.get_pipe(factory).to_bytes())
    doc = nlp(Doc(nlp.vocab, DOG["words"]))
    assert ([token.head.i for token in doc], [token.dep_ for token in doc]) == (DOG["heads"], DOG["deps"])


def test_an_exception_to_a_shortcut_does_not_stop_training_on_the_rest_of_its_sentence():
    odd = {"words": ["the", "dog", "of", "war"], "heads": [0, 0, 3, 1], "deps": ["ROOT", "flat", "case", "nmod"]}
    nlp = fit("arc_eager_parser", [DOG] * 30 + [odd], {"model": MOVES})
    assert [token.head.i for token in nlp(Doc(nlp.vocab, odd["words"]))][2] == 3
    assert [token.head.i for token in nlp(Doc(nlp.vocab, DOG["words"]))] == DOG["heads"]


def test_the_graph_parser_labels_by_shortcut():
    nlp = fit("mst_parser", [DOG] * 10, {"labeller": LABELS})
    assert len(nlp.get_pipe("mst_parser").learner.labeller.model.weights) == 0
    assert [token.dep_ for token in nlp(Doc(nlp.vocab, DOG["words"]))] == DOG["deps"]


def test_the_splitter_takes_shortcuts():
    text = {"words": ["Go", ".", "Stop", "."], "sent_starts": [True, False, True, False]}
    nlp = fit("maxent_senter", [text] * 10, {"model": {"shortcuts": ["norm[-1]"], "shortcut_error": 0.1}}, epochs=0)
    assert [token.is_sent_start for token in nlp(Doc(nlp.vocab, text["words"]))] == text["sent_starts"]


@pytest.mark.parametrize("factory", ["crf_tagger", "script_lemmatizer", "crf_parser", "mst_parser"])
def test_other_models_refuse_shortcuts(factory):
    with pytest.raises(SettingError, match="take shortcuts"):
        spacy.blank("xx").add_pipe(factory, config={"model": {"shortcuts": ["bias"]}})


@pytest.mark.parametrize("beam_width", [1, 8])
def test_the_model_learns_where_a_shortcut_is_not_a_valid_move(beam_width):
    # "the" nearly always hangs on the "dog" after it, but that move is closed once it has a head.
    odd = {"words": ["see", "the", "dog"], "heads": [0, 0, 0], "deps": ["ROOT", "iobj", "obj"]}
    nlp = fit("arc_eager_parser", [DOG] * 30 + [odd], {"model": MOVES, "beam_width": beam_width})
    assert [token.head.i for token in nlp(Doc(nlp.vocab, odd["words"]))] == odd["heads"]


def test_a_shortcut_does_not_lead_a_static_oracle_astray():
    odd = {"words": ["the", "dog", "runs", "far"], "heads": [2, 2, 2, 2], "deps": ["dep", "nsubj", "ROOT", "advmod"]}
    model = {"shortcuts": ["norm[s1] norm[s0]"], "shortcut_error": 0.1}
    nlp = fit("arc_standard_parser", [DOG] * 30 + [odd], {"model": model, "beam_width": 1, "swap": False})
    assert [token.head.i for token in nlp(Doc(nlp.vocab, odd["words"]))][1:] == odd["heads"][1:]
