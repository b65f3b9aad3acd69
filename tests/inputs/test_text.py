import gzip

import pytest

from router.errors import InputError
from router.inputs import text
from router.inputs.text import read_text

TEXT = "firm = 'Zoë €'\nqty = 100\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_encoding_and_line_end(tmp_path, encoding, line_end):
    path = tmp_path / "file"
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(path) == TEXT


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (bytes(range(256)), "not a text file"),
        (TEXT.encode("utf-16")[:-1], "not a text file"),
        (b"\xd0\xcf\x11\xe0" + bytes(20), "workbook; save the sheet as CSV"),
        (gzip.compress(b"a" * 500)[:-6], "cut short"),
        (gzip.compress(b"a" * 2000), "over the limit"),
    ],
    ids=["binary", "half a character", "workbook", "truncated", "large"],
)
def test_what_is_not_a_small_text_is_refused(tmp_path, monkeypatch, content, message):
    monkeypatch.setattr(text, "MAX_TEXT_BYTES", 1000)
    path = tmp_path / "file"
    path.write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_text(path)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "missing")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)
