"""Small CoNLL-U files, written with spaces for tabs, and the official validator."""

import subprocess
import sys
from pathlib import Path


def conllu(text):
    lines = [line.strip() for line in text.strip().split("\n")]
    return "\n".join(line if line.startswith("#") else "\t".join(line.split()) for line in lines) + "\n\n"


GERMAN = conllu("""
    # newdoc id = d1
    # sent_id = 1
    # text = Im Haus schläft er, sie auch.
    # note = any comment
    1-2 Im _ _ _ _ _ _ _ _
    1 In in ADP APPR _ 3 case 3:case _
    2 dem der DET ART Case=Dat|Number=Sing 3 det 3:det _
    3 Haus Haus NOUN NN Case=Dat 4 obl 4:obl Gloss=house
    4 schläft schlafen VERB VVFIN _ 0 root 0:root _
    5 er er PRON PPER _ 4 nsubj 4:nsubj SpaceAfter=No
    6 , , PUNCT $, _ 7 punct 7.1:punct _
    7 sie sie PRON PPER _ 4 conj 7.1:nsubj _
    7.1 schläft schlafen VERB VVFIN _ _ _ 4:conj _
    8 auch auch ADV ADV _ 7 orphan 7.1:advmod SpaceAfter=No
    9 . . PUNCT $. _ 4 punct 4:punct _

    # sent_id = 2
    # text = Zwei
    1 Zwei zwei NUM CARD Number=Plur|NumType=Card 0 root 0:root _
""")


def assert_valid(path, lang="en"):
    command = [Path(sys.executable).with_name("udvalidate"), "--lang", lang, "--level", "2", path]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
