"""u-blox's UBX. It is loaded when a stream's first raw UBX message arrives."""
