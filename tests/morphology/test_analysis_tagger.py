import spacy
from spacy.tokens import Doc
from spacy.training import Example

from spacy_statnlp.resources import sample_path


def test_crf_tagger_learns_from_analyses_without_being_confined_to_them():
    nlp = spacy.blank("en")
    nlp.add_pipe("fst_morphologizer", config={"attrs": []})
    nlp.add_pipe("crf_tagger")
    files = {name: str(sample_path(f"english.{name}")) for name in ("lexc", "twolc")}
    nlp.config["initialize"]["components"]["fst_morphologizer"] = files
    tagged = {"VERB": "took slept ate ran sang swam", "NOUN": "mice men feet teeth oxen lice", "ADP": "like"}
    # Enough sentences to hold words out, or the lexicon alone would explain the corpus.
    words = sorted([(word, pos) for pos, listed in tagged.items() for word in listed.split()] * 4)
    examples = [Example(nlp.make_doc(word), Doc(nlp.vocab, [word], pos=[pos])) for word, pos in words]
    nlp.initialize(lambda: examples)
    for _ in range(10):
        nlp.update(examples)
    assert [nlp(word)[0].pos_ for word in ("thought", "geese", "like")] == ["VERB", "NOUN", "ADP"]
