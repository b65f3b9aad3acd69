"""`sor serve`."""

import gc
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Final

from typer import Option

from router.cli.terminal import say, warn
from router.errors import InputError

if TYPE_CHECKING:
    from router.lab.served import ServedRun
    from router.settings.venue_set import VenueSet
    from router.sources.recorded import Recording
    from router.sources.recorded.replay import Replay
    from router.study.flags import Flags

_DEFAULT_SYMBOL: Final = "XYZ"


def serve(
    port: Annotated[
        int, Option(min=0, max=65_535, metavar="N", help="0 picks a free port.")
    ] = 9878,
    host: Annotated[
        str, Option(metavar="ADDRESS", help="Beyond loopback needs --allow and a password.")
    ] = "127.0.0.1",
    comp_id: Annotated[str, Option(metavar="ID", help="The clients' TargetCompID.")] = "SOR",
    allow: Annotated[
        list[str] | None, Option(metavar="A,B", help="The only SenderCompIDs that may log on.")
    ] = None,
    password_file: Annotated[
        Path | None,
        Option(metavar="FILE", help="Its first line is the password. Unset: $SOR_FIX_PASSWORD."),
    ] = None,
    venues: Annotated[str, Option(metavar="SET", help="A shipped venue set, or a file.")] = "five",
    policy: Annotated[
        str | None, Option(metavar="P", help="The policy for orders that name none.")
    ] = None,
    offer_policy: Annotated[
        list[str] | None, Option(metavar="NAME=P", help="A further policy that clients may name.")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="Seeds the market and the policies.")] = 0,
    market: Annotated[
        str | None, Option(metavar="STUDY", help="Serve this study's synthetic market and venues.")
    ] = None,
    quotes: Annotated[
        list[Path] | None,
        Option(metavar="PATH", help="Replay these quotes, not a synthetic market."),
    ] = None,
    trades: Annotated[list[Path] | None, Option(metavar="PATH", help="And these trades.")] = None,
    symbol: Annotated[
        list[str] | None, Option(metavar="S", help="What is traded; may be repeated. Unset: XYZ.")
    ] = None,
    start: Annotated[
        str | None, Option(metavar="TIME", help="The market's time at the start. Unset: 10:00.")
    ] = None,
    speed: Annotated[float, Option(metavar="X", help="Market seconds to a real second.")] = 1,
    ignore_tags: Annotated[
        list[str] | None,
        Option(metavar="N,A-B", help="Custom tags to drop from every message that comes."),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write the run folder here. Earlier runs are kept.")
    ] = None,
    verbose: Annotated[
        bool, Option("--verbose", help="Tell of logons, refusals and disconnects.")
    ] = False,
) -> None:
    """Serve FIX 4.2 orders and market data, until Ctrl-C."""
    from functools import partial

    import trio

    from router.fix import server
    from router.fix.access import Access
    from router.fix.ignored_tags import read_ignored_tags
    from router.fix.tradable import offer
    from router.runtime.startup import open_hub
    from router.runtime.trio_router import read_speed
    from router.settings.venue_set import DEFAULT_SET, load_venue_set
    from router.sources.synthetic.study_market import load_market
    from router.study.flags import read_flags
    from venues.market import ANY_SYMBOL

    access = Access(
        comp_id=comp_id,
        clients=frozenset(_split(allow)),
        password=_read_password(password_file),
    )
    access.listening_address(host)
    ignored = read_ignored_tags(_split(ignore_tags))
    venue_set, symbols = load_venue_set(venues), _split(symbol)
    study = None if market is None else load_market(market, venues)
    if study is not None:
        if quotes or trades:
            raise InputError(
                "--market is a synthetic market, and --quotes a recorded one; keep one"
            )
        venue_set, symbols = study.venue_set, symbols or list(study.symbols)
    recording = _open_recording(quotes or [], trades or [], symbols, venue_set)
    replay = None if recording is None else recording.replay(recording.days[0])
    if replay is None:
        listed = [_DEFAULT_SYMBOL if name == ANY_SYMBOL else name for name in venue_set.instruments]
        tradable = offer(venue_set, symbols or listed, offer_policy or ())
    else:
        played = replay.venue_set(venue_set)
        tradable = offer(played, replay.symbols, offer_policy or ())
        if verbose:
            _note_fees(venue_set, played, replay)
    records = None
    if out is not None:
        given = None if study and venues == DEFAULT_SET else venues
        flags = read_flags(venues=given, quotes=quotes, trades=trades, policies=policy, seed=seed)
        records = _keep_records(out, market, flags, recording, tuple(tradable.symbols))
    speed = read_speed(speed)
    hub = open_hub(
        venue_set,
        policy=policy,
        seed=seed,
        market=replay or (study.settings if study else "synthetic"),
        symbols=tradable.symbols,
        start=_start_time(start, replay, venue_set),
        end=None,
        journal=records,
    )

    def greet(address: str) -> None:
        if records is not None:
            assert hub.simulation is not None
            records.begin(hub.simulation)
        say(f"{comp_id} is listening for FIX 4.2 on {address}")
        for note in () if recording is None else recording.notes:
            say(f"Note: {note}")
        for limit in () if replay is None else replay.limits():
            say(f"Note: {limit}")
        sys.stdout.flush()
        # At its usual pace the collector takes a fifth of a busy server's time.
        gc.freeze()

    log = warn if verbose else lambda line: None
    run = partial(server.serve, host=host, port=port, on_listening=greet, log=log, ignored=ignored)
    if records is not None:
        run = partial(run, order_log=records, on_stopped=records.finish)
    if trio.run(partial(run, hub, tradable, access, speed=speed)):
        warn("The market's day has ended.")


def _split(lists: list[str] | None) -> list[str]:
    return [name.strip() for names in lists or () for name in names.split(",")]


def _read_password(path: Path | None) -> str | None:
    """It is never a flag, which anyone could read in ps."""
    from router.inputs.text import read_text

    if path is None:
        return os.environ.get("SOR_FIX_PASSWORD") or None
    password = read_text(path).strip().partition("\n")[0].strip()
    if not password:
        raise InputError(f"{path}: the file is empty; put the password on its first line")
    return password


def _keep_records(
    out: Path,
    study: str | None,
    flags: "Flags",
    recording: "Recording | None",
    symbols: tuple[str, ...],
) -> "ServedRun":
    from router.lab.served import ServedRun
    from router.study.inputs import Inputs
    from router.study.study import load_study

    notes = () if recording is None else tuple(recording.notes)
    inputs = Inputs(recording=recording, symbols=symbols, days={}, notes=notes)
    return ServedRun(out, load_study(study, flags), inputs)


def _open_recording(
    quotes: list[Path], trades: list[Path], symbols: list[str], venue_set: "VenueSet"
) -> "Recording | None":
    from router.sources.recorded import Recording, RecordingOptions
    from router.sources.recorded.request import Request, round_lots

    if not quotes:
        if trades:
            raise InputError("--trades needs --quotes; give both, or neither")
        return None
    files, lots = (tuple(quotes), tuple(trades), ()), round_lots(venue_set)
    recording = Recording(Request(*files, tuple(symbols), RecordingOptions(), lots))
    for reason, count in recording.skipped.items():
        warn(f"Rows left out ({reason}): {count:,}")
    if len(recording.days) > 1:
        warn(f"The data has {len(recording.days)} days; replaying {recording.days[0]}.")
    return recording


def _start_time(start: str | None, replay: "Replay | None", venue_set: "VenueSet") -> int | None:
    from router.timing import read_time

    if start is not None:
        return read_time("--start", start)
    if replay is None:
        return None
    opens = venue_set.hours_on(replay.date)[0]
    return opens if replay.start < opens < replay.end else None


def _note_fees(base: "VenueSet", played: "VenueSet", replay: "Replay") -> None:
    from router.study.fee_notes import assumed_fees, stale_fees

    instruments = [played.instruments[symbol] for symbol in replay.symbols]
    stale = stale_fees(base, replay.date, bool(replay.option_symbols))
    for note in (*stale, *assumed_fees(base, played, instruments)):
        warn(note)
