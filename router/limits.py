"""The largest inputs that are taken. Past one, the input is refused with a message."""

from typing import Final

MAX_QTY: Final = 1_000_000_000
MAX_PRICE_DOLLARS: Final = 10_000_000
MAX_PROTECTION_TICKS: Final = 1_000_000
MAX_NAME_LENGTH: Final = 256
MAX_TEXT_BYTES: Final = 256 * 2**20  # a file that is read whole: orders, venue set, study, cases
MAX_FILE_ORDERS: Final = 2_000_000
MAX_LINE_BYTES: Final = 2**20
MAX_RECORDED_EXCHANGES: Final = 64
MAX_RECORDED_SYMBOLS: Final = 10_000  # replayed in one run; a file may hold any number
MAX_RECORDED_FILES: Final = 100_000  # of each kind, in folders and patterns
MAX_RECORDED_DAYS: Final = 3_660
MAX_FIX_MESSAGE_BYTES: Final = 16_384
MAX_FIX_CLIENTS: Final = 1_000  # distinct SenderCompIDs in one run
MAX_FIX_KEPT: Final = 100_000  # for each client: messages for resending, and finished orders
MAX_SEEDS: Final = 10_000
MAX_GRID_CELLS: Final = 1_000
MAX_STUDY_RUNS: Final = 100_000  # grid cells x policies x seeds x days
MAX_WORKERS: Final = 256
MAX_UNREAD: Final = 100_000  # items that wait in one stream of an embedded router
MAX_FINISHED_ORDERS: Final = 1_000  # that an embedded client can still find by id
MAX_SPEED: Final = 1_000_000  # times real time
