"""A comparison's part of `summary.json`, from each cell's pools by policy."""

from collections.abc import Sequence

from router.study.study import Study
from router.tca import paired, verdict
from router.tca.measures import Json
from router.tca.pool import Pool


def judge(study: Study, pools: Sequence[Sequence[Pool]], unit: str) -> Json:
    studies, labels = study.cells or (study,), [policy.label for policy in study.policies]
    among = max(1, len(pools) * (len(labels) - 1) or len(pools) - 1)
    judge = paired.Judge(among, paired.negligible_cents(pools[0][0]))
    cells = []
    for cell, own in zip(studies, pools, strict=True):
        found = paired.judge_cell(labels, own, pools[0], judge, study.unfilled_penalty)
        answer = verdict.cell_answer(found["results"], unit)
        cells.append({"settings": cell.settings, "answer": answer, **found})
    crossings = verdict.break_evens(cells)
    best = paired.best_cell(pools, judge.negligible) if len(pools) > 1 else None
    for number in {0, best["cell"] if best else 0}:
        own = pools[number]
        tables = paired.break_down(own, own[0] if len(own) > 1 or not number else pools[0][0])
        for result, breakdowns in zip(cells[number]["results"], tables, strict=True):
            result["breakdowns"] = breakdowns
    return {
        "answer": verdict.grid_answer(cells, crossings, best, unit)
        if len(cells) > 1
        else cells[0]["answer"],
        "policies": labels,
        "resampling": {
            "by": pools[0][0].by,
            "count": len(pools[0][0].units),
            "differences": among,
            "negligible_cents": judge.negligible,
        },
        "grid": {
            key: list(dict.fromkeys(cell.settings[key] for cell in studies))
            for key in studies[0].settings
        },
        "break_even": crossings,
        "best_cell": best,
        "cells": cells,
    }
