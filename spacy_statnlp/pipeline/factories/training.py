"""What all configs share: the linear architecture, the corpus reader and the batcher."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spacy.language import Language
from spacy.training import Example
from spacy.util import registry
from thinc.api import Model

if TYPE_CHECKING:
    from ...learning.linear import LinearSettings


@registry.architectures("statnlp.Linear.v1")
def create_linear_model(
    templates: list[str],
    extra_templates: list[str] | None = None,
    trainer: str = "perceptron",
    learn_rate: float = 0.1,
    margin: float = 1.0,
    l2: float = 0.0,
    dropout: float = 0.0,
    min_weight: float = 0.0,
    shortcuts: Sequence[str] = (),
    shortcut_error: float = 0.005,
) -> Model:
    """Hashed sparse weights cannot be thinc parameters, so the Model only brings their settings to the component."""
    from ...learning.linear import LinearSettings

    settings = LinearSettings(
        [*templates, *(extra_templates or ())],
        trainer,
        learn_rate,
        margin,
        l2,
        dropout,
        min_weight,
        list(shortcuts),
        shortcut_error,
    )
    return Model("statnlp_linear", _pass_through, attrs={"settings": settings})


def linear_config(templates: Sequence[str], **settings: Any) -> dict[str, Any]:
    """A `statnlp.Linear.v1` block for a factory's default config."""
    return {"@architectures": "statnlp.Linear.v1", "templates": list(templates), **settings}


def linear_settings(model: Model) -> "LinearSettings":
    from ...errors import SettingError

    if "settings" not in model.attrs:
        raise SettingError(f"this component needs the architecture statnlp.Linear.v1, not the model {model.name!r}")
    return model.attrs["settings"]


def _pass_through(model: Model, inputs: Any, is_train: bool) -> tuple[Any, Callable[[Any], Any]]:
    return inputs, lambda gradient: gradient


@registry.readers("statnlp.Corpus.v1")
def create_corpus(
    path: Path | None,
    format: str | None = None,
    given: str = "tokens",
    sentences_per_doc: int = 10,
    encoding: str | None = None,
    limit: int = 0,
    default_format: str | None = None,
) -> Callable[[Language], Iterable[Example]]:
    from ..corpus import Corpus
    from ..doc_formats import ReadOptions

    return Corpus(
        path, format, given, limit, ReadOptions(encoding, sentences_per_doc, for_writing=False), default_format
    )


@registry.batchers("statnlp.EpochBatcher.v1")
def create_epoch_batcher() -> Callable[[Iterable[Example]], Iterable[list[Example]]]:
    """One batch for each epoch, so that steps count epochs and the last one is evaluated for a corpus of any size."""
    return _whole_epoch


def _whole_epoch(examples: Iterable[Example]) -> Iterator[list[Example]]:
    yield list(examples)
