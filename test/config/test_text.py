import pytest

from jgt_ros.config.text import UNDECODABLE, decode_text


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_in_any_form(encoding):
    assert decode_text("time,温度\r\n1,2\r".encode(encoding)) == "time,温度\n1,2\n"


def test_a_code_page_is_marked_and_not_guessed():
    assert decode_text("20 °C".encode("cp1252")) == f"20 {UNDECODABLE}C"
