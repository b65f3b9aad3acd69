"""Whether a cell under an unknown heading may ask for something that we would not do.

Headings are given as lower-case words. Most are everyday words too, so the cell has its say.
"""

import re
from collections.abc import Callable
from typing import Final

from router.inputs.symbols import is_option

#: Cells that ask for nothing unusual.
_NOTHING: Final = re.compile(
    r"|0+(?:[.,]0*)?|n|no|f|false|off|none|null|na|n/a|nan|-|day|regular|rth"
)
#: These instruct, whatever else the cell holds.
_ALWAYS: Final = re.compile(
    r"good ?(?:till?|until|thru|through|after|for)|\bgt[dtc]\b|until|time ?in ?force|\btif\b"
    r"|expir|\brth\b|extended(?: hours| trading)?$|outside|pre ?market|after ?hours|trail|\bpeg"
    r"|discretion|iceberg|\breserve$|hidden|all ?or ?none|fill ?or ?kill|immediate|post ?only"
    r"|\b(?:aon|ioc|fok|moo|moc|loo|loc|oco|oca|oto|alo|dnr)\b|add liquidity|exec ?inst|instruction"
    r"|\bconditions?$|contingen|bracket|order class|sweep|\bon (?:open|close)|do not|reduce ?only"
    r"|ex ?destination|(?:target|dest|destination|route) (?:to|venue|exchange)|suffix|\bsfx\b"
    r"|^(?:is |sell )?short(?: ?(?:sale|sell|flag|exempt))?$|^(?:is )?(?:stop|skip|cancel)$"
)
#: These instruct with a time, a price or a size.
_WITH_A_NUMBER: Final = re.compile(
    r"\bexp\b|\bvalid(?:ity)?\b|\bttl\b|deadline|time ?out|lifetime|duration|horizon"
    r"|effective time|activat|not before|^delay|(?:send|release) (?:at|after)|trigger|\bstop"
    r"|\bstp\b|\baux|take ?profit|\b[st][lp]\b|if touched|offset|collar|\blimit"
    r"|\b(?:max|min|cap|worst|floor|ceiling) ?(?:price|px|slippage)|price (?:cap|floor)|reserve"
    r"|display|visible|\bshow|disclosed|\bpeak|\bmin(?:imum| ?(?:fill|size|exec|shares|qty))"
    r"|\bpov\b|participation|\b(?:slice|clip)(?: size| qty)?$|\blots\b"
)
#: In a file of new orders these instruct. Beside what became of the orders, they only report.
_TIMING: Final = re.compile(r"^(?:start|begin|end|cancel|cxl)(?: ?(?:time|at|after|by|date))?$")
#: These instruct with one of `_TERMS`.
_KIND: Final = re.compile(r"type|kind|style|flags?$|handling|qualifier|options?$|condition|\bunit")
_TERMS: Final = re.compile(
    r"\b(?:aon|ioc|fok|gt[cdt]|opg|cls|mo[oc]|lo[oc]|stop|stp|trail\w*|peg\w*|iceberg|hidden|lots"
    r"|post.?only|all.or.none|fill.or.kill|immediate.or.cancel|good.till?)\b"
)
#: These instruct unless the cell is what we do anyway.
_UNLESS: Final = {
    re.compile(heading): re.compile(usual)
    for heading, usual in {
        r"currency|\bccy\b": r"usd|us ?\$|\$|(?:u\.?s\.? )?dollars?|840",
        r"\bsession$": r"[\d\W]+|core|normal|reg\w*(?: hours)?|continuous|morning|afternoon",
        r"^long (?:or )?short$": r"l|long",
    }.items()
}
#: The same, for headings that choose a contract, unless an option's symbol has done so already.
_CONTRACT: Final = {
    re.compile(heading): re.compile(usual)
    for heading, usual in {
        r"strike|put ?(?:or )?call|call ?(?:or )?put|^right$|^cp\b|maturity|option type": "",
        r"^expir(?:y|ation)(?: date)?$": "",
        r"^(?:contract )?multiplier$": r"1(?:\.0*)?",
        r"sec(?:urity)? ?type|asset (?:class|type)": r"(?!.*(?:opt|fut|call|put|warr|pref|pfd)).*",
        r"^(?:stock |symbol )?class(?: of|$)|^series$": r"(?!(?:[a-z]|opt\w*|call|put)$).*",
    }.items()
}
OUTCOME: Final = re.compile(r"status|filled|\bcum|leaves|\bavg|average|executed|protection limit")
#: About something other than how the order trades.
_ELSEWHERE: Final = re.compile(
    rf"{OUTCOME.pattern}|note|comment|remark|reason|description|name\b|\bid$|^fill (?!or)"
    r"|\b(?:signal|alpha|forecast|markout|credit|risk|position|utc|tz|gmt|log|kafka|fund|base"
    r"|account|fee|commission|settle\w*|alloc\w*|clearing|booking)\b|market condition"
)


def find_test(heading: str, reports: bool) -> Callable[[str, str], bool] | None:
    """What tells from a cell and its row's symbol that the order may change; None if none can.

    `reports` says that the file also tells what became of its orders.
    """
    if _ELSEWHERE.search(heading):
        return None
    contract = next((usual for name, usual in _CONTRACT.items() if name.search(heading)), None)
    usual = contract or next((each for name, each in _UNLESS.items() if name.search(heading)), None)
    always = _ALWAYS.search(heading) and not (reports and _TIMING.search(heading))
    numeric = _WITH_A_NUMBER.search(heading) or (_TIMING.search(heading) and not reports)
    if not (usual or always or numeric or _KIND.search(heading)):
        return None

    def instructs(cell: str, symbol: str) -> bool:
        cell = cell.lower()
        if _NOTHING.fullmatch(cell) or (contract and is_option(symbol.upper())):
            return False
        if usual:
            return not usual.fullmatch(cell)
        return bool(always or _TERMS.search(cell) or (numeric and re.search(r"\d", cell)))

    return instructs
