"""The network around an emulated Pico W, all within this process: it opens no socket and reaches no host.

The Wi-Fi chip is rp2040py's model. Its bridge to real hosts and a public resolver is never made; this takes its place.
"""

import itertools
import ssl
import struct

from rp2040py.external.cyw43 import bus, net
from rp2040py.external.cyw43.nat import GATEWAY_IP, GATEWAY_MAC, GUEST_IP, ArpResponder, DhcpServer

SERVER_IP = bytes([192, 0, 2, 1])  # what every name resolves to; kept for documentation by RFC 5737
_GUEST_MAC = bytes.fromhex("001018000002")
_SEGMENT_BYTES = 536
_CREDIT = 8  # frames that the driver may send ahead
_NAME_PORTS = (53, 5353)


class Connection:
    """One end of a TCP connection to the board. The link loses nothing, but a busy board does: see `repeat`."""

    def __init__(self, network, address, port, board_port):
        self.received = b""
        self.open = self.closed = False
        self._network, self._address, self._ports = network, address, (port, board_port)
        self._unsent, self._closing = b"", False
        self._in_flight, self._progress = b"", False
        self._sent = self._acknowledged = self._expected = self._window = 0

    def send(self, data):
        self._unsent += data
        self._push()

    def close(self):
        self._closing = True
        self._push()

    def reset(self):
        self.emit(net.TCP_RST | net.TCP_ACK)
        self.closed = True

    def repeat(self):
        """Sends again what the board has not acknowledged, unless it took some since the last call."""
        if self._in_flight and not self._progress and not self.closed:
            sent, self._sent = self._sent, self._acknowledged
            for start in range(0, len(self._in_flight), _SEGMENT_BYTES):
                self.emit(net.TCP_ACK | net.TCP_PSH, self._in_flight[start : start + _SEGMENT_BYTES])
            self._sent = sent
        self._progress = not self._in_flight

    def emit(self, flags, payload=b""):
        mss = _SEGMENT_BYTES if flags & net.TCP_SYN else None
        segment = net.pack_tcp(
            self._address, GUEST_IP, *self._ports, self._sent, self._expected, flags, 65535, payload, mss=mss
        )
        self._network.to_board(self._address, net.IP_PROTO_TCP, segment)
        self._sent += len(payload) + bool(flags & (net.TCP_SYN | net.TCP_FIN))

    def hear(self, segment):
        self._window = segment.window
        if segment.flags & net.TCP_ACK:
            self._progress |= segment.ack > self._acknowledged
            self._in_flight = self._in_flight[segment.ack - self._acknowledged :]
            self._acknowledged, self.open = segment.ack, True
        self.closed |= bool(segment.flags & (net.TCP_RST | net.TCP_FIN))
        if segment.flags & net.TCP_SYN:
            self._expected = segment.seq + 1
            self.emit(net.TCP_ACK if self.open else net.TCP_SYN | net.TCP_ACK)
        elif segment.payload or segment.flags & net.TCP_FIN:
            if segment.seq == self._expected:
                self.received += segment.payload
                self._expected += len(segment.payload) + (segment.flags & net.TCP_FIN)
            self._closing |= self.closed
            self.emit(net.TCP_ACK)
        self._push()

    def _push(self):
        while self.open and self._unsent and (room := self._acknowledged + self._window - self._sent) > 0:
            count = min(room, _SEGMENT_BYTES)
            self.emit(net.TCP_ACK | net.TCP_PSH, self._unsent[:count])
            self._in_flight, self._unsent = self._in_flight + self._unsent[:count], self._unsent[count:]
        if self._closing and not self._unsent:
            self._closing = False
            self.emit(net.TCP_FIN | net.TCP_ACK)


class TlsConnection:
    """A server's end of TLS over a Connection. Call `advance` in each tick."""

    def __init__(self, connection, context):
        self.received, self.reset = b"", connection.reset
        self._connection, self._incoming, self._outgoing = connection, ssl.MemoryBIO(), ssl.MemoryBIO()
        self._session = context.wrap_bio(self._incoming, self._outgoing, server_side=True)

    def advance(self):
        self._incoming.write(self._connection.received)
        self._connection.received = b""
        try:
            while data := self._session.read():
                self.received += data
        except ssl.SSLWantReadError:
            pass
        self._connection.send(self._outgoing.read())

    def send(self, data):
        self._session.write(data)
        self.advance()


class _Chip(bus.GSPIBus):
    taken = 0  # the driver's last sequence number

    def write_register(self, function, address, size, value):
        if function == bus.WLAN_FUNCTION:
            self.taken = value >> 32 & 255
        super().write_register(function, address, size, value)

    def queue_rx_packet(self, data):
        """The driver counts on two bytes of padding in an event, as in a data frame. rp2040py leaves them out."""
        if data[5] == bus.ASYNCEVENT_HEADER:
            size, header = len(data) + 2, bus.SDPCM_HEADER_LEN
            lengths = struct.pack("<HH", size, size ^ 0xFFFF)
            data = lengths + data[4:7] + bytes([header + 2]) + data[8:header] + bytes(2) + data[header:]
        # rp2040py also gives credit for the frames that it sends, which in time laps the driver's count.
        super().queue_rx_packet(data[:9] + bytes([self.taken + _CREDIT & 255]) + data[10:])


class Network:
    """`servers` maps a port to a function that takes each new Connection from the board. Other ports refuse."""

    def __init__(self):
        self.servers = {}
        self.questions = []  # the DNS and mDNS queries, each with the port that it was sent to
        self.power_off()

    def connect(self, board_port):
        """As a phone on the same network would."""
        connection = Connection(self, GATEWAY_IP, port := next(self._ports), board_port)
        self._connections[port, board_port] = connection
        connection.emit(net.TCP_SYN)
        return connection

    def power_off(self):
        self._chip = _Chip()
        self._chip.nat_bridge = self
        self._connections, self._ports = {}, itertools.count(40000)

    def has_news(self):
        return bool(
            self._chip.read_register(bus.BUS_FUNCTION, bus.SPI_STATUS_REGISTER, 4) & bus.STATUS_F2_PKT_AVAILABLE
        )

    def transfer(self, sent, count):
        """One transfer on the chip's bus: a command word, then bytes written or `count` bytes read."""
        sent = self._in_order(sent)
        command = int.from_bytes(sent[:4], "little")
        place = function, _, size = command >> 28 & 3, command >> 11 & 0x1FFFF, command & 0x7FF
        if command >> 31:
            self._chip.write_register(*place, int.from_bytes(sent[4 : 4 + size], "little"))
            return bytes(count)
        delay = bytes(bus.CYW43_BACKPLANE_READ_PAD_LEN_BYTES if function == bus.BACKPLANE_FUNCTION else 0)
        return self._in_order((delay + self._chip.read_register(*place).to_bytes(size, "little")).ljust(count, b"\0"))

    def to_board(self, source, protocol, payload):
        packet = net.pack_ipv4(source, GUEST_IP, protocol, payload)
        self._chip.queue_rx_ethernet_frame(net.pack_ethernet(_GUEST_MAC, GATEWAY_MAC, net.ETHERTYPE_IPV4, packet))

    def reset(self):
        """The chip calls this when the board leaves the network."""
        self._connections = {}

    def handle_outbound_ethernet_frame(self, data):
        frame = net.parse_ethernet(data)
        if reply := ArpResponder().maybe_handle(frame) or DhcpServer().maybe_handle(frame):
            self._chip.queue_rx_ethernet_frame(reply)
        elif frame.ethertype == net.ETHERTYPE_IPV4 and (packet := net.parse_ipv4(frame.payload)):
            if packet.proto == net.IP_PROTO_TCP:
                self._hear_tcp(packet.dst_ip, net.parse_tcp(packet.payload))
            elif packet.proto == net.IP_PROTO_UDP:
                self._hear_udp(net.parse_udp(packet.payload))

    def _in_order(self, data):
        """Until it is told otherwise, the chip takes 16 bits at a time, the high byte first."""
        if self._chip.read_register(bus.BUS_FUNCTION, bus.SPI_BUS_CONTROL, 1) & bus.WORD_LENGTH_32:
            return data
        return bytes(data[index ^ 1] for index in range(len(data)))

    def _hear_tcp(self, address, segment):
        key = segment.dst_port, segment.src_port
        if segment.flags & (net.TCP_SYN | net.TCP_ACK) == net.TCP_SYN:
            connection = self._connections[key] = Connection(self, address, *key)
            connection.hear(segment)
            self.servers.get(segment.dst_port, Connection.reset)(connection)
        elif key in self._connections:
            self._connections[key].hear(segment)

    def _hear_udp(self, datagram):
        query = datagram.payload
        if datagram.dst_port in _NAME_PORTS and datagram.src_port not in _NAME_PORTS:
            self.questions.append((datagram.dst_port, query))
            record = b"\xc0\x0c\0\1\0\1\0\0\0\x3c\0\4" + SERVER_IP
            answer = query[:2] + b"\x84\0\0\1\0\1\0\0\0\0" + query[12:] + record
            reply = net.pack_udp(GATEWAY_IP, GUEST_IP, datagram.dst_port, datagram.src_port, answer)
            self.to_board(GATEWAY_IP, net.IP_PROTO_UDP, reply)
