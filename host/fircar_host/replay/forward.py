"""The former home of these two."""

from fircar_host.replay.run import Replay
from fircar_host.replay.tally import Tally

__all__ = ["Replay", "Tally"]
