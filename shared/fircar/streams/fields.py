"""Reads named bit fields, for messages that come too seldom to need a kernel."""

from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.streams.aliases import Layout


def read_fields(bits: int, length: int, layout: "Layout") -> dict[str, int]:
    """`layout` holds a name and a width for each field, from the top of `length` bits.

    A negative width is two's complement, "" names unused bits, and a repeated name continues its field.
    """
    fields: dict[str, int] = {}
    for index in range(0, len(layout), 2):
        name, width = layout[index], abs(layout[index + 1])
        length -= width
        if length < 0:
            raise ValueError("message too short")
        if name:
            value = bits >> length & (1 << width) - 1
            if layout[index + 1] < 0 and value >> width - 1:
                value -= 1 << width
            fields[name] = fields[name] << width | value if name in fields else value
    return fields


def read_payload(payload: bytearray, layout: "Layout") -> dict[str, int]:
    return read_fields(int.from_bytes(payload, "big"), 8 * len(payload), layout)
