"""SzCORE's vocabulary of seizure types, which follows the ILAE's of 2017."""

from skeeg._core import is_seizure_label

_FOCAL_MOTOR = "atonic automatisms clonic hyperkinetic myoclonic spasms tonic"
_FOCAL_NON_MOTOR = "autonomic behavior cognitive emotional sensory"
# A type is its parent's name, an underscore, and one of the parent's words.
_SUBTYPES = {
    "sz": "foc gen uo",
    "sz_foc": "a ia f2b",
    **{f"sz_foc_{awareness}": "m nm um" for awareness in ("a", "ia", "ua")},
    **{f"sz_foc_{awareness}_m": _FOCAL_MOTOR for awareness in ("a", "ia", "ua")},
    **{f"sz_foc_{awareness}_nm": _FOCAL_NON_MOTOR for awareness in ("a", "ia", "ua")},
    "sz_gen": "m nm",
    "sz_gen_m": "atonic clonic myoAtonic myoTC spasms tonic tonicClonic",
    "sz_gen_nm": "atypical eyelidMyio myoclonic typical",
    "sz_uo": "m nm",
    "sz_uo_m": "spasms tonicClonic",
    "sz_uo_nm": "behavior",
}
_TYPES = {
    f"{parent}_{word}".casefold(): f"{parent}_{word}"
    for parent, words in _SUBTYPES.items()
    for word in words.split()
}
# Temple's and SeizeIT's labels. Those that name only the movement, such as "tcsz" and
# "gtc", leave the onset open, so they are not here.
_SYNONYMS = {
    **dict.fromkeys(("fnsz", "fua"), "sz_foc"),
    **dict.fromkeys(("spsz", "fa"), "sz_foc_a"),
    **dict.fromkeys(("cpsz", "fia"), "sz_foc_ia"),
    **dict.fromkeys(("fbtc", "f_btc"), "sz_foc_f2b"),
    "gnsz": "sz_gen",
    "absz": "sz_gen_nm",
}


def event_type(label: str) -> str:
    """Return the narrowest type that a seizure's label implies, or any other as is."""
    if not is_seizure_label(label):
        return label
    name = label.strip().casefold().replace("-", "_")
    name = _SYNONYMS.get(name, name)
    while name and name not in _TYPES:
        name = name.rpartition("_")[0]
    return _TYPES.get(name, "sz")
