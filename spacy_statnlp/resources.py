"""The configs and the sample corpus that ship with the package."""

from pathlib import Path

from .errors import SettingError

_PACKAGE = Path(__file__).parent
# An installed package holds the two folders; a checkout has them at its top level.
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent


def config_names() -> list[str]:
    return sorted(path.stem for path in (_ROOT / "configs").glob("*.cfg"))


def config_path(name: str) -> Path:
    """The bundled config `name`, given with or without `.cfg`."""
    stem = name.removesuffix(".cfg")
    if stem not in config_names():
        raise SettingError(f"there is no bundled config named {name!r}; choose from: {', '.join(config_names())}")
    return _ROOT / "configs" / f"{stem}.cfg"


def sample_path(name: str) -> Path:
    """A file of the bundled sample, such as `train.conllu`."""
    return _ROOT / "corpus" / name
