"""Keys and names as people type them: in any case, in either spelling, or as the field says."""

import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from channel_models.errors import suggest
from pipeline.config.numbers import listed

# A name counts only where the name that it stands for is valid.
USUAL_NAMES = {
    "matched_filter": "mrt mrc mf mr maximum_ratio maximum_ratio_transmission conjugate",
    "zero_forcing": "zf zfbf",
    "rzf": "regularized_zf regularized_zero_forcing",
    "iwmmse": "wmmse",
    "siwmmse": "swmmse stochastic_wmmse",
    "perfect_csi": "perfect_csit",
    "capacity": "dpc dirty_paper dirty_paper_coding sum_capacity",
    "least_squares": "ls",
    "omp": "orthogonal_matching_pursuit",
    "analog": "analogue unquantized",
    "nr_type1": "type1 typei nr_typei",
    "nr_type2": "type2 typeii nr_typeii",
    "nr_etype2": "etype2 etypeii nr_etypeii enhanced_type2 enhanced_typeii",
    "awamse_mimo": "mimo_awamse",
    "block_diagonalisation": "bd",
    "total": "sum sum_power",
    "per_antenna": "papc",
    "proportional_fair": "pf proportional_fairness",
}
# These are only suggested, since a key that is misread would change the study.
USUAL_KEYS = {
    "feedback_bits": "b budget",
    "users": "k ues",
    "pilots": "t",
    "array": "m antennas n_antennas num_antennas tx_antennas",
    "receive_antennas": "rx rx_antennas ue_antennas",
    "subcarriers": "f subbands",
    "streams": "layers rank",
    "power_db": "power snr snrs rho",
    "realizations": "trials runs",
    "setups": "drops",
}
_STANDS_FOR = {
    other.replace("_", ""): name for name, others in USUAL_NAMES.items() for other in others.split()
}


def suggest_key(typed: str, valid: Iterable[str]) -> str:
    """Return the remedy for an unknown key: a near spelling, its usual name, or a word of it.

    Examples
    --------
    >>> suggest_key("bits", ["pilots", "feedback_bits"])
    "Did you mean 'feedback_bits'?"
    """
    keys, words = list(valid), set(typed.split("_"))
    meant = (
        [key for key in keys if typed in USUAL_KEYS.get(key, "").split()]
        or get_close_matches(typed, keys, n=1, cutoff=0.85)
        or [key for key in keys if words <= set(key.split("_")) or key in words]
    )
    return f"Did you mean {' or '.join(map(repr, meant))}?" if meant else suggest(typed, keys)


def fold(name: Any) -> str:
    """Return a key or a name as the project writes it.

    Examples
    --------
    >>> fold("Perfect-CSI")
    'perfect_csi'
    """
    return re.sub(r"[\s-]+", "_", str(name).strip().lower())


def spellings(name: Any) -> list[str]:
    """Return the folded name as it was typed, then with -ize and with -ise."""
    typed = fold(name)
    return [typed, *(re.sub(r"(?<=\w\wi)[sz](?=e|ation)", letter, typed) for letter in "zs")]


def find_name(typed: str, valid: Iterable[str]) -> str | None:
    """Return the valid name that was meant, or None. One that is typed exactly always wins.

    Examples
    --------
    >>> find_name("MRT", ["mmse", "matched_filter"])
    'matched_filter'
    """
    names = list(valid)
    if fold(typed) in names:
        return fold(typed)
    by_letters = {name.replace("_", ""): name for name in names}
    for letters in (spelling.replace("_", "") for spelling in spellings(typed)):
        if (name := by_letters.get(letters) or _STANDS_FOR.get(letters)) in names:
            return name
    return None


def known_name(typed: str, valid: Iterable[str]) -> str:
    """Return the valid name that was meant, or raise a ValueError with a suggestion."""
    if name := find_name(typed, valid):
        return name
    raise ValueError(f"'{typed}' is unknown. {suggest(fold(typed), valid)}")


def known_names(typed: Iterable[str], valid: Iterable[str]) -> list[str]:
    """Return each name that was meant once. `zero forcing` is one name, and `mmse zf` two."""
    names = []
    for text in typed:
        words = [text] if find_name(text, valid) else text.split() or [text]
        names += [text] if text in valid else [known_name(word, valid) for word in words]
    return list(dict.fromkeys(names))


def split_names(value: Any) -> list[Any]:
    """Return the items of `mmse, zf`, of a list, or of MATLAB's {'mmse', 'zf'}."""
    if isinstance(value, Mapping) and not any(value.values()):
        value = list(value)
    return [
        part
        for item in listed(value)
        for part in (_parts(item) if isinstance(item, str) and not is_file_name(item) else [item])
    ]


def is_file_name(text: str) -> bool:
    """Return whether the text has a folder or an ending, as no name of a stage has."""
    return bool(re.search(r"[/\\]|\.\w+$", text.strip()))


def _parts(text: str) -> list[str]:
    return [part for piece in re.split("[,;]", text) if (part := piece.strip("[]'\" "))]
