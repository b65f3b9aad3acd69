"""Whether a comparison's answer stands when the market's model is varied."""

from collections.abc import Iterator, Mapping

from router.tca.measures import Json
from router.tca.verdict import CHEAPER, describe_settings, in_a_word, winner
from router.words import listed


def judge_variants(stated: Json, variants: Mapping[str, Json]) -> Json:
    """Each is a judged comparison. The variants are by name."""
    found: list[Json] = [
        {
            "model": name,
            "answer": variant["answer"],
            "changes": list(_changes(stated, variant)),
            "cells": [
                {"settings": cell["settings"], "results": list(map(_brief, cell["results"]))}
                for cell in variant["cells"]
            ],
        }
        for name, variant in variants.items()
    ]
    failures = [
        f"with the model {each['model']}, {each['changes'][0]}" for each in found if each["changes"]
    ]
    answer = f"The answer survives with the model {listed(variants)}."
    if failures:
        answer = f"The answer does not survive: {'; '.join(failures)}."
    return {"survives": not failures, "answer": answer, "variants": found}


def _brief(result: Json) -> Json:
    keys = ("policy", "shortfall", "difference", "change", "fill_rate", "modelled_rate")
    return {key: result[key] for key in keys}


def _changes(stated: Json, variant: Json) -> Iterator[str]:
    """Of what the answer claims: its winner if it names one, and otherwise every verdict."""
    cells, best = stated["cells"], stated["best_cell"]
    claimed = [(cell, at) for cell in range(len(cells)) for at in range(len(stated["policies"]))]
    if best is not None and best["difference"]["verdict"] == CHEAPER:
        other = variant["best_cell"]
        if other is None or other["difference"]["verdict"] != CHEAPER:
            yield "no cell is confirmed cheaper"
        claimed = [(best["cell"], best["policy"])]
    elif len(cells) == 1 and (lowest := winner(cells[0]["results"])) is not None:
        claimed, results = [(0, lowest)], variant["cells"][0]["results"]
        if (rival := winner(results)) not in (None, lowest) and _beats(
            results, rival, lowest, stated
        ):
            yield f"{results[rival]['policy']} has the lowest cost"
    key = "difference" if len(stated["policies"]) > 1 else "change"
    for cell, at in claimed:
        before, after = (each["cells"][cell]["results"][at] for each in (stated, variant))
        if before[key] and before[key]["verdict"] != after[key]["verdict"]:
            where = f" at {describe_settings(cells[cell]['settings'])}" * (len(cells) > 1)
            words = f"{in_a_word(before[key])} to {in_a_word(after[key])}"
            yield f"{after['policy']}{where} goes from {words}"


def _beats(results: list[Json], one: int | None, other: int, stated: Json) -> bool:
    gap = results[other]["shortfall"]["cents"] - results[one or 0]["shortfall"]["cents"]
    return bool(gap >= stated["resampling"]["negligible_cents"])
