"""The default templates of the Brill, maximum-entropy and subtag taggers."""

BRILL_TEMPLATES = [
    *(f"tag[{place}]" for place in ("-1", "1", "-2", "2", "-2..-1", "1..2", "-3..-1", "1..3")),
    *("tag[-1] tag[1]", "tag[-2] tag[-1]", "tag[1] tag[2]", "pos[-1] pos[1]", "whole[-1]", "whole[1]"),
    *(f"norm[{place}]" for place in ("0", "-1", "1", "-2", "2", "-2..-1", "1..2", "-4..-1")),
    *(f"norm[0] {other}" for other in ("norm[-1]", "norm[1]", "tag[-1]", "tag[1]", "tag[-2]", "tag[2]")),
    *("norm[0] pos[1]", "norm[0] tag[1..3]", "norm[0] pos[-1] pos[1]", "norm[0] pos[1] pos[2]"),
    *("norm[-1] tag[1]", "tag[-1] norm[1]", "tag[-2] norm[-1]", "norm[1] tag[2]"),
    *("capitals[0] tag[-1]", "capitals[0] tag[1]", "capitals[-1] capitals[0] capitals[1]"),
    *(f"seen[0] {other}" for other in ("suffix2[0]", "suffix3[0]", "prefix2[0]", "character[0]", "shape[0]")),
    *("seen[0] tag[-1]", "seen[0] tag[1]"),
]
MAXENT_TEMPLATES = [
    "bias",
    *(f"norm[{offset}]" for offset in (-2, -1, 0, 1, 2)),
    *("previous.whole", "earlier.tag previous.tag", "previous.pos ambiguity[1]", "previous.tag ambiguity[0]"),
    *("previous.pos previous.Case", "previous.Gender previous.Number"),
    *(f"rare[0] {side}{size}[0]" for side in ("prefix", "suffix") for size in (1, 2, 3, 4)),
    *("rare[0] shape[0]", "rare[0] kinds[0] length[0]", "capitals[-1] capitals[0] capitals[1]"),
    *("confused[0] norm[-1]", "confused[0] norm[1]", "confused[0] previous.tag", "confused[0] ambiguity[1]"),
    *("confused[0] ambiguity[2]", "confused[0] earlier.pos previous.pos"),
    *("tag_ambiguity[0] capitals[0]", "tag_ambiguity[1]", "ambiguity[1] ambiguity[2]", "suffix2[1]"),
    *("ambiguity[0] ambiguity[1]", "norm[-1] ambiguity[0]"),
]
_OWN = ("", "subtag_ambiguity[0]", "ambiguity[0]", "norm[0]", "suffix2[0]")
_AROUND = (
    *("norm[-1]", "left_tag[-1]", "left_pos[-1]", "subtag[-1]", "subtag[-1] left_pos[-1]", "subtag[-2] left_pos[-1]"),
    *("norm[1]", "suffix1[1]", "likeliest[1]", "ambiguity[1]", "subtag_ambiguity[1]"),
    *("subtag_ambiguity[1] ambiguity[1]", "left_pos[-1] ambiguity[1]", "subtag_ambiguity[2] ambiguity[1]"),
)
SUBTAG_TEMPLATES = [
    *(f"{own} {around}".strip() for own in _OWN for around in ("", *_AROUND) if own or around),
    *("suffix1[0]", "suffix3[0]", "prefix2[0]", "prefix3[0]", "tag_ambiguity[0]", "capitals[0] left_pos[-1]"),
    *(f"{own} {around}".strip() for own in _OWN[:2] for around in ("subtag[left:*]", "subtag_ambiguity[right:*]")),
    *("norm[left:*]", "left_tag[left:*]", "likeliest[right:*]"),
]
