// The bus to a Pico W's Wi-Fi chip. The firmware drives it with PIO and DMA; this hands over whole transfers instead.
const [POWER_PIN, DATA_PIN, SELECT_PIN] = [23, 24, 25];
const PIO_BLOCKS = [0x502, 0x503]; // the top of their addresses
const PIO_DEBUG = 8; // the register in which the firmware waits for its bits to be out
const CYCLES_PER_BYTE = 32;
const HIGH = 1;

// `ask` reaches the chip's model. Returns a function that sets the chip's interrupt line.
export function attachWifiBus(chip, ask) {
  let [sent, selected] = [Buffer.alloc(0), false];
  const signal = (pending) => chip.gpio[DATA_PIN].setInputValue(pending && !selected);
  let pending = false;
  const transfer = (count) => {
    const answer = ask({ sent: sent.toString("hex"), count });
    chip.clock.tick(((sent.length + count) * CYCLES_PER_BYTE * 1e9) / chip.clkSys);
    [sent, pending] = [Buffer.alloc(0), answer.interrupt];
    return Buffer.from(answer.data, "hex");
  };
  for (const pio of chip.pio) {
    const read = pio.readUint32.bind(pio);
    pio.run = () => {};
    pio.readUint32 = (offset) => (offset === PIO_DEBUG ? 0xffffffff : read(offset));
  }
  for (const channel of chip.dma.channels) {
    const start = channel.start.bind(channel);
    channel.start = () => {
      const { readAddr, writeAddr } = channel;
      const count = 4 * channel.transCountReload;
      if (selected && PIO_BLOCKS.includes(writeAddr >>> 20)) {
        sent = Buffer.from(Array.from({ length: count }, (_, index) => chip.readUint8(readAddr + index)));
      } else if (selected && PIO_BLOCKS.includes(readAddr >>> 20)) {
        transfer(count).forEach((byte, index) => chip.writeUint8(writeAddr + index, byte));
      } else start();
    };
  }
  chip.gpio[SELECT_PIN].addListener((state) => {
    if (sent.length) transfer(0);
    selected = state !== HIGH;
    signal(pending);
  });
  chip.gpio[POWER_PIN].addListener((state) => state === HIGH || ask({ power_off: true }));
  signal(false);
  return (now) => signal((pending = now));
}
