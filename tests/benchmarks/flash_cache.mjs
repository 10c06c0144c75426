// A model of the RP2040's flash cache, which rp2040js leaves out: 16 kB, two ways, lines of 8 bytes (datasheet 2.6.3).
// The datasheet does not say which way is evicted. This evicts the one used least recently.
const FLASH = 0x10; // the top byte of cached addresses
const SETS = 1024;
// A quad read that continues the last one: 6 clocks of address, 2 of mode, 4 of waiting and 16 of data.
const FLASH_CLOCKS_PER_MISS = 28;
const FASTEST_FLASH_HZ = 62.5e6; // MicroPython picks the least even divider that stays within this

export class FlashCache {
  #newer = new Int32Array(SETS);
  #older = new Int32Array(SETS);
  #misses = 0;

  // Watches every read of the processor, instructions included.
  constructor(chip) {
    this.chip = chip;
    const { core } = chip;
    core.readUint8 = (address) => chip.readUint8(this.#touch(address));
    core.readUint16 = (address) => chip.readUint16(this.#touch(address));
    core.readUint32 = (address) => chip.readUint32(this.#touch(address));
  }

  #touch(address) {
    if (address >>> 24 === FLASH) {
      const line = address >>> 3;
      const set = line & (SETS - 1);
      if (this.#newer[set] !== line) {
        if (this.#older[set] !== line) this.#misses++;
        this.#older[set] = this.#newer[set];
        this.#newer[set] = line;
      }
    }
    return address;
  }

  // Writing flash empties the cache.
  flush() {
    this.#newer.fill(0);
    this.#older.fill(0);
  }

  // The processor's cycles spent waiting since the last call.
  takeStallCycles() {
    if (!this.#misses) return 0;
    const divider = 2 * Math.ceil(this.chip.clkSys / FASTEST_FLASH_HZ / 2);
    const cycles = this.#misses * FLASH_CLOCKS_PER_MISS * divider;
    this.#misses = 0;
    return cycles;
  }
}
