"""Bytes that come in: a receiver's, a base's and a caster's."""

from fircar.ntrip.address import CasterAddress
from fircar.ntrip.client import NtripClient, request
from fircar.ntrip.reply import BAD_LOGIN, REDIRECTED, UNKNOWN_MOUNTPOINT, NtripError, NtripReply
from fircar.ntrip.table import END_MARK, Mountpoint, mountpoints
from fircar.streams import foreign
from fircar.streams.aliases import Item
from fircar.streams.clock import FULL_WEEK, HINT, RECEIVER, SHORT_WEEK, Clock
from fircar.streams.decoder import Decoder
from fircar.streams.foreign import explain_skipped, is_poor
from fircar.streams.framing import RTCM_SYNC, Framer
from fircar.streams.kernels import Locks

__all__ = [
    "BAD_LOGIN", "CasterAddress", "Clock", "Decoder", "END_MARK", "FULL_WEEK", "Framer", "HINT", "Item", "Locks",
    "Mountpoint", "NtripClient", "NtripError", "NtripReply", "RECEIVER", "REDIRECTED", "RTCM_SYNC", "SHORT_WEEK",
    "UNKNOWN_MOUNTPOINT", "explain_skipped", "foreign", "is_poor", "mountpoints", "request",
]  # fmt: skip
