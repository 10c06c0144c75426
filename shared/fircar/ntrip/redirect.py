"""Where a caster sends us. We never follow: the password is for the host that the user named."""


def target(location: bytes, is_whole: bool) -> str:
    """The end of a sentence, from a Location header's value. A login or a query in it is left out."""
    text = "".join([chr(byte) if 32 < byte < 127 else "_" for byte in location.strip()])
    scheme, mark, rest = text.partition("://")
    if not mark:
        scheme, rest = "", text
    if not is_whole and "@" not in rest and ":" in rest:  # the login's end may be what was cut off
        rest = rest.partition(":")[0]
    place = rest.rpartition("@")[2].partition("?")[0]
    return (
        " to %s; give that address if you trust it" % (scheme + mark + place) if place else ", and does not say where"
    )
