"""`client-orders.csv`, of a served run: each ClOrdID, and the order that it belongs to."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Final, NamedTuple

from router.results.csv_files import TEXT_MARK, as_text

CLIENT_ORDERS: Final = "client-orders.csv"


class ClientOrder(NamedTuple):
    id: str
    client: str
    cl_ord_id: str
    #: Set if it never reached the router, and so is in no other file.
    refusal: str

    @property
    def journal_id(self) -> str:
        return f"{self.client}/{self.id}"


class ClientOrderFile:
    def __init__(self, folder: Path) -> None:
        # By the line, so that even a server that is killed leaves every id for the next.
        self._file = (folder / CLIENT_ORDERS).open(
            "w", buffering=1, encoding="utf-8", errors="surrogateescape", newline=""
        )
        self._writer = csv.writer(self._file, lineterminator="\n", quoting=csv.QUOTE_ALL)
        self._writer.writerow(ClientOrder._fields)

    def add(self, order: ClientOrder) -> None:
        self._writer.writerow(map(as_text, order))

    def close(self) -> None:
        self._file.close()


def read_client_orders(folder: Path) -> Iterator[ClientOrder]:
    path = folder / CLIENT_ORDERS
    if path.is_file():
        with path.open(encoding="utf-8-sig", errors="surrogateescape", newline="") as file:
            rows = csv.reader(file)
            next(rows, None)
            for row in rows:
                if len(row) == len(ClientOrder._fields):
                    yield ClientOrder(*(cell.removeprefix(TEXT_MARK) for cell in row))
