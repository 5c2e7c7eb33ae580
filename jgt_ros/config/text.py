"""Reading users' text, however it was saved."""

from __future__ import annotations

import codecs

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 4096

UNDECODABLE = "\N{REPLACEMENT CHARACTER}"
"""What `decode_text` puts in place of bytes that mean nothing in the detected encoding."""


def detect_encoding(head: bytes) -> str:
    """Return the codec for a file that begins with these bytes. It drops any byte-order mark.

    Legacy code pages cannot be told apart, so whatever is not UTF-16 or UTF-32 counts as UTF-8.
    """
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero high bytes of its ASCII characters.
    sample = head[:_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if abs(odd - even) > len(sample) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def decode_text(data: bytes) -> str:
    """Decode a whole file and give it Unix line ends.

    Bytes of a legacy code page become `UNDECODABLE`: harmless in a comment, and for the caller
    to refuse anywhere else.
    """
    text = data.decode(detect_encoding(data), errors="replace")
    # Some editors add a second mark, and DOS tools end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")
