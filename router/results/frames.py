"""A results folder as polars data frames."""

from __future__ import annotations

import json
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Final

from router.errors import InputError

if TYPE_CHECKING:
    import polars as pl

_DOLLARS: Final = (
    *("limit", "avg_price", "fees", "arrival_bid", "arrival_ask", "price", "fee"),
    *("shortfall", "spread", "movement", "unfilled", "impact", "arrival_mid", "arrival_spread"),
    *("interval_vwap", "vwap_slippage", "markout_100ms", "markout_1s", "markout_10s"),
    "other_orders_impact",
)
_COUNTS: Final = ("qty", "filled", "seed", "orders", "filled_qty", "measured_qty", "modelled_qty")
#: The last column of each frame in the first release, which `policy` still follows.
_BEFORE_POLICY: Final = {"orders.csv": "arrival_ask", "fills.csv": "fee"}


class Results:
    """What `sor run` or `sor compare` wrote. Each frame is read when first asked for.

    Dollars are exact decimals, and times are New York's, to the nanosecond.
    """

    def __init__(self, folder: Path, summary: dict[str, Any]) -> None:
        self.folder = folder
        #: `summary.json`.
        self.summary = summary

    @cached_property
    def orders(self) -> pl.DataFrame:
        """`orders.csv`. Of a comparison, every run's, with its policy, seed, date and grid cell."""
        return self._gather("orders.csv")

    @cached_property
    def fills(self) -> pl.DataFrame:
        """`fills.csv`, in the same way."""
        return self._gather("fills.csv")

    @cached_property
    def runs(self) -> pl.DataFrame:
        """A comparison's `runs.csv`: a row for each grid cell, policy, seed and day."""
        if self.summary["kind"] != "comparison":
            raise InputError(f"{self.folder} holds one run; `sor compare` writes a table of runs")
        return _read(self.folder / "runs.csv")

    def __repr__(self) -> str:
        from router.results.overview import as_plain_text

        return as_plain_text(self.summary)

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        from router.results.overview import as_html

        return as_html(self.summary)

    def _gather(self, name: str) -> pl.DataFrame:
        import polars as pl

        if "resampling" in self.summary and "differences" in self.summary["resampling"]:
            whole = _read(self.folder / f"all-{name}")
            columns = [each for each in whole.columns if each != "policy"]
            columns.insert(columns.index(_BEFORE_POLICY[name]) + 1, "policy")
            return whole.select(columns)
        # A comparison of the first release kept only each policy's first run.
        frames = []
        for run in self.summary.get("runs", [{"folder": "."}]):
            frame = _read(self.folder / run["folder"] / name)
            if self.summary["kind"] == "comparison":
                frame = frame.with_columns(policy=pl.lit(run["policy"], pl.String))
            frames.append(frame)
        return pl.concat(frames)


def load_results(folder: str | Path) -> Results:
    """Open the folder that `--out` named."""
    from router.results.summary import FORMAT, SUMMARY

    path = Path(folder, SUMMARY)
    try:
        summary = json.loads(path.read_bytes())
        written = summary["format"]
    except (OSError, ValueError, LookupError, TypeError):
        raise InputError(
            f"{folder} has no readable {SUMMARY}; name a folder that --out wrote"
        ) from None
    if written != FORMAT:
        raise InputError(f"{path}: format {written} needs a newer venue-router")
    return Results(Path(folder), summary)


def _read(path: Path) -> pl.DataFrame:
    import polars as pl

    from router.results.csv_files import TEXT_MARK

    try:
        frame = pl.read_csv(path, infer_schema=False, glob=False)
        kinds = {
            **dict.fromkeys(_DOLLARS, pl.Decimal(38, 9)),
            **dict.fromkeys(_COUNTS, pl.Int64()),
            "shortfall_cents": pl.Float64(),
        }
        columns = {name: pl.col(name).str.strip_prefix(TEXT_MARK) for name in frame.columns}
        columns |= {name: pl.col(name).cast(kind) for name, kind in kinds.items()}
        for name in ("time", "ended"):
            columns[name] = pl.col(name).str.to_datetime("%Y-%m-%dT%H:%M:%S%.f", time_unit="ns")
        columns["date"] = pl.col("date").str.to_date("%Y-%m-%d")
        return frame.select(columns[name] for name in frame.columns)
    except (OSError, pl.exceptions.PolarsError) as error:
        problem = str(error).splitlines()[0]
        raise InputError(f"{path} is not as sor wrote it ({problem}); run it again") from None
