from collections.abc import Callable
from typing import Any

from spacy.language import Language
from spacy.util import registry


@registry.tokenizers("statnlp.LanguageTokenizer.v1")
def create_language_tokenizer() -> Callable[[Language], Any]:
    """spaCy's own tokenizer for `nlp.lang`, so that one complete config serves Chinese as well as English."""
    return lambda nlp: registry.resolve({"make": nlp.default_config["nlp"]["tokenizer"]})["make"](nlp)
