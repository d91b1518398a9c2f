import codecs
import gzip
import pickle

import pytest

from spacy_statnlp.errors import InputError, SettingError, StatNLPError, StatNLPWarning
from spacy_statnlp.formats import text
from spacy_statnlp.formats.output import write_text
from spacy_statnlp.formats.text import read_lines

TEXT = "café\tun\n\nlast line\n"
LINES = [(1, "café\tun"), (2, ""), (3, "last line")]


@pytest.fixture
def read(tmp_path):
    def read(data, encoding=None):
        (tmp_path / "file").write_bytes(data)
        return list(read_lines(tmp_path / "file", encoding))

    return read


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode(),
        codecs.BOM_UTF8 + TEXT.encode(),
        *(TEXT.encode(encoding) for encoding in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace("\n", "  \n").encode(),
        TEXT.rstrip().encode(),
        gzip.compress(TEXT.encode("utf-16"), mtime=0),
    ],
)
@pytest.mark.parametrize("chunk_size", [7, 2**16])
def test_variants_read_like_the_clean_file(read, monkeypatch, data, chunk_size):
    monkeypatch.setattr(text, "_CHUNK_SIZE", chunk_size)
    assert read(data) == LINES


def test_only_line_feeds_and_carriage_returns_end_lines(read):
    line = "a\x85b\u2028c\x0cd\xa0"
    assert read(line.encode()) == [(1, line)]


def test_western_encodings_are_read_with_a_warning(read):
    with pytest.warns(StatNLPWarning, match="file:2: .*--encoding"):
        assert read("plain\n“café”".encode("cp1252")) == [(1, "plain"), (2, "“café”")]


def test_a_named_encoding_is_obeyed(read):
    assert read("žluťoučký".encode("cp1250"), "cp1250") == [(1, "žluťoučký")]
    with pytest.raises(SettingError, match="klingon"):
        read(b"a", "klingon")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("é\nfine\n".encode() + b"\xff", "file:3: byte 0xff"),
        (b"a line of plain text\nand then one\0", "file:2: a NUL byte"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-9], "gzip data is damaged"),
    ],
)
def test_damage_is_located(read, data, message):
    with pytest.raises(InputError, match=message) as caught:
        read(data)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_an_endless_line_is_refused(read, monkeypatch):
    monkeypatch.setattr(text, "MAX_LINE_LENGTH", 100)
    with pytest.raises(InputError, match=r"file:2: .*limit of 100"):
        read(b"short\n" + b"x" * 1000)


@pytest.mark.parametrize("name", ["out.txt", "out.txt.gz"])
def test_an_interrupted_write_leaves_the_earlier_file(tmp_path, name):
    with write_text(tmp_path / name) as stream:
        stream.write(TEXT)
    with pytest.raises(KeyboardInterrupt), write_text(tmp_path / name) as stream:
        stream.write("half")
        raise KeyboardInterrupt
    assert list(read_lines(tmp_path / name)) == LINES
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_missing_files_and_folders_are_named(tmp_path):
    with pytest.raises(InputError, match="absent: cannot read"):
        list(read_lines(tmp_path / "absent"))
    with pytest.raises(StatNLPError, match="out: cannot write"), write_text(tmp_path / "absent" / "out"):
        pass
