import json

from support.pipelines import statnlp


def score(tmp_path, gold, predicted):
    for name, heads in {"gold.conllu": gold, "predicted.conllu": predicted}.items():
        rows = (f"{word}\tw\t_\tX\t_\t_\t{head}\tdep\t_\t_\n" for word, head in enumerate(heads, 1))
        (tmp_path / name).write_text("".join(rows) + "\n")
    return json.loads(statnlp("score", tmp_path / "gold.conllu", tmp_path / "predicted.conllu", "--json").stdout)


def test_by_arc_length(tmp_path):
    table = score(tmp_path, [0, 1, 1, 1, 1, 1, 1, 1], [0, 1, 2, 1, 1, 1, 6, 1])["By arc length"]
    assert {band: row["gold"] for band, row in table.items()} == {
        "root": 1,
        "1": 1,
        "2": 1,
        "3-6": 4,
        "7-14": 1,
        "15+": 0,
    }
    assert [row["recall"] for row in table.values()] == [100, 100, 0, 75, 100, 0]
    assert [round(row["precision"]) for row in table.values()] == [100, 33, 0, 100, 100, 0]


def test_non_projective_arcs(tmp_path):
    hearing = [2, 4, 4, 0, 6, 2, 4]
    assert score(tmp_path, hearing, hearing)["By projectivity"]["non-projective"]["F1"] == 100
    table = score(tmp_path, hearing, [2, 4, 4, 0, 6, 4, 4])["By projectivity"]
    assert table["non-projective"] == {"precision": 0, "recall": 0, "F1": 0, "gold": 1}
    assert (table["projective"]["recall"], round(table["projective"]["precision"])) == (100, 86)


def test_a_right_arc_counts_as_what_it_is_in_each_tree(tmp_path):
    table = score(tmp_path, [0, 1, 2, 2], [0, 1, 1, 2])["By projectivity"]
    assert table["non-projective"] == {"precision": 100, "recall": 0, "F1": 0, "gold": 0}
