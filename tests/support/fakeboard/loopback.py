"""The `socket` module. What the program opens to every network is opened to loopback alone, with a board's buffers."""

import socket as _real

SOL_SOCKET, SO_REUSEADDR = _real.SOL_SOCKET, _real.SO_REUSEADDR
AF_INET, SOCK_STREAM, SOCK_DGRAM = _real.AF_INET, _real.SOCK_STREAM, _real.SOCK_DGRAM
_SO_SNDBUF, _IPPROTO_TCP, _TCP_NODELAY = 7, 6, 1


def getaddrinfo(host, port, *more):
    return _real.getaddrinfo("127.0.0.1" if host == "0.0.0.0" else host, port, *more)


def socket(family=AF_INET, kind=SOCK_STREAM):
    """A listener hands these options down to its connections."""
    channel = _real.socket(family, kind)
    if kind == SOCK_STREAM:
        channel.setsockopt(SOL_SOCKET, _SO_SNDBUF, 4096)
        channel.setsockopt(_IPPROTO_TCP, _TCP_NODELAY, 1)  # the kernel's delays are in real time
    return channel
