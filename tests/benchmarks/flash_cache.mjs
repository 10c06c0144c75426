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
  #stalls = 0;

  // Watches every read of the processor, instructions included. Unless `slows`, a miss costs nothing.
  constructor(chip, slows) {
    this.chip = chip;
    this.slows = slows;
    const { core } = chip;
    core.readUint8 = (address) => chip.readUint8(this.#touch(address));
    core.readUint16 = (address) => chip.readUint16(this.#touch(address));
    core.readUint32 = (address) => chip.readUint32(this.#touch(address));
  }

  #touch(address) {
    if (address >>> 24 === FLASH && this.misses(address >>> 3)) this.#stalls++;
    return address;
  }

  // Reads a line.
  misses(line) {
    const set = line & (SETS - 1);
    if (this.#newer[set] === line) return false;
    const missed = this.#older[set] !== line;
    this.#older[set] = this.#newer[set];
    this.#newer[set] = line;
    return missed;
  }

  missCycles() {
    return this.slows ? FLASH_CLOCKS_PER_MISS * 2 * Math.ceil(this.chip.clkSys / FASTEST_FLASH_HZ / 2) : 0;
  }

  // Writing flash empties the cache.
  flush() {
    this.#newer.fill(0);
    this.#older.fill(0);
  }

  // The cycles that rp2040js's processor has spent waiting since the last call.
  takeStallCycles() {
    const cycles = this.#stalls && this.#stalls * this.missCycles();
    this.#stalls = 0;
    return cycles;
  }
}
