// Runs the usual Thumb instructions in plain memory, with rp2040js's cycle counts but several times as fast. Whatever else
// comes up is left to rp2040js. `emulator.py --slow` does without this, and must give the same times.
const [RAM, RAM_BYTES, ROM_BYTES, FLASH_TOP] = [0x20000000, 264 * 1024, 16 * 1024, 0x10];
const [SIO, SIO_DIVIDER, SIO_BYTES] = [0xd0000000 | 0, 0x60, 0x180]; // the core's number, then the divider and the locks
const [MASK_INTERRUPTS, READ_SPECIAL, WRITE_SPECIAL, BARRIER, PRIMASK] = [0xb672, 0xf3ef, 0xf38, 0xf3bf, 0x8010];
const SEND_EVENT = 0xbf40;
const [SP, LR, PC] = [13, 14, 15];

const bitCount = (mask) => (mask ? (mask & 1) + bitCount(mask >> 1) : 0);
const BIT_COUNTS = Uint8Array.from({ length: 512 }, (_, mask) => bitCount(mask));
// Loads and stores with a register offset, by their three bits: size in bytes, negative if the sign extends.
const SIZES = Int8Array.of(4, 2, 1, -1, 4, 2, 1, -2);

// Returns a function that runs for about so many cycles at most, and says how many it took.
export function quickCore(chip, cache) {
  const { core } = chip;
  const r = new Int32Array(core.registers.buffer);
  const [ram, flash, rom] = [chip.sramView, chip.flashView, new DataView(chip.bootrom.buffer)];
  const isCalm = () => !(core.pendingInterrupts & core.enabledInterrupts || core.pendingSystick || core.pendingPendSV);
  const inRam = (address, count) => (address - RAM) >>> 0 <= RAM_BYTES - count;

  return (budget) => {
    const missCycles = cache.missCycles();
    let n = +core.N, z = +core.Z, c = +core.C, v = +core.V, pc = r[PC] & ~1, cycles = 0, line = -1;
    run: while (cycles < budget) {
      let op, a = 0, b = 0, carry = 0, target = -1, address = 0, size = 0, load = false, next = pc + 2, cost = 1;
      if (pc >>> 24 === FLASH_TOP) {
        if (pc >>> 3 !== line && cache.misses((line = pc >>> 3))) cycles += missCycles;
        op = flash.getUint16(pc & 0xffffff, true);
      } else if (inRam(pc, 2)) op = ram.getUint16(pc - RAM, true);
      else if (pc >>> 0 < ROM_BYTES) op = rom.getUint16(pc, true);
      else break;
      const low = op & 7, middle = (op >> 3) & 7, five = (op >> 6) & 31, high = (op >> 8) & 7, byte = op & 255;
      // An instruction either adds (a, b, carry), moves memory (address, size), gives the plain result a, or is done.
      let adds = false, sets = false;
      switch (op >> 11) {
        case 0: a = r[middle] << five; if (five) c = (r[middle] >>> (32 - five)) & 1; target = low; sets = true; break;
        case 1: a = five ? r[middle] >>> five : 0; c = (r[middle] >>> (five - 1)) & 1; target = low; sets = true; break;
        case 2: a = r[middle] >> (five || 31); c = (r[middle] >>> (five - 1)) & 1; target = low; sets = true; break;
        case 3:
          a = r[middle]; b = op & 0x400 ? five & 7 : r[five & 7]; target = low; adds = true;
          if (op & 0x200) { b = ~b; carry = 1; }
          break;
        case 4: a = byte; target = high; sets = true; break;
        case 5: a = r[high]; b = ~byte; carry = 1; adds = true; break;
        case 6: a = r[high]; b = byte; target = high; adds = true; break;
        case 7: a = r[high]; b = ~byte; carry = 1; target = high; adds = true; break;
        case 8:
          if (op & 0x400) { // any two registers
            const first = low | ((op >> 4) & 8), second = (op >> 3) & 15;
            b = second === PC ? pc + 4 : r[second];
            if (high === 7) {
              if (b >>> 28 === 15) break run; // a return from an interrupt
              if (op & 0x80) r[LR] = next | 1;
              next = b & ~1; cost = 2;
            } else if (first === PC) {
              if (high !== 6) break run;
              next = b & ~1; cost = 2;
            } else if (high === 5) { a = r[first]; b = ~b; carry = 1; adds = true; }
            else r[first] = (high === 4 ? r[first] + b : b) & (first === SP ? ~3 : -1);
            break;
          }
          a = r[low]; b = r[middle]; target = low; sets = true;
          switch (five & 15) {
            case 0: a &= b; break;
            case 1: a ^= b; break;
            case 2: if (b >>> 5) break run; if (b) c = (a >>> (32 - b)) & 1; a <<= b; break;
            case 3: if (b >>> 5 || !b) break run; c = (a >>> (b - 1)) & 1; a = (a >>> b) | 0; break;
            case 4: if (b >>> 5 || !b) break run; c = (a >>> (b - 1)) & 1; a >>= b; break;
            case 5: carry = c; adds = true; break;
            case 6: b = ~b; carry = c; adds = true; break;
            case 8: a &= b; target = -1; break;
            case 9: a = 0; b = ~b; carry = 1; adds = true; break;
            case 10: b = ~b; carry = 1; target = -1; adds = true; break;
            case 11: target = -1; adds = true; break;
            case 12: a |= b; break;
            case 13: a = Math.imul(a, b); break;
            case 14: a &= ~b; break;
            case 15: a = ~b; break;
            default: break run;
          }
          break;
        case 9: address = ((pc + 4) & ~3) + 4 * byte; size = 4; load = true; target = high; break;
        case 10: case 11:
          address = (r[middle] + r[five & 7]) | 0; size = SIZES[(op >> 9) & 7]; load = op >= 0x5600; target = low;
          break;
        case 12: case 13: address = (r[middle] + 4 * five) | 0; size = 4; load = (op & 0x800) > 0; target = low; break;
        case 14: case 15: address = (r[middle] + five) | 0; size = 1; load = (op & 0x800) > 0; target = low; break;
        case 16: case 17: address = (r[middle] + 2 * five) | 0; size = 2; load = (op & 0x800) > 0; target = low; break;
        case 18: case 19: address = (r[SP] + 4 * byte) | 0; size = 4; load = (op & 0x800) > 0; target = high; break;
        case 20: r[high] = ((pc + 4) & ~3) + 4 * byte; break;
        case 21: r[high] = r[SP] + 4 * byte; break;
        case 22:
          if (high === 0) r[SP] += op & 0x80 ? -4 * (op & 127) : 4 * (op & 127);
          else if (high === 2) {
            const unused = op & 0x40 ? 24 : 16;
            r[low] = op & 0x80 ? (r[middle] << unused) >>> unused : (r[middle] << unused) >> unused;
          } else if (high >> 1 === 2 && inRam(r[SP] - 36, 36)) { // push
            let at = (r[SP] -= 4 * BIT_COUNTS[op & 511]) - RAM;
            for (let i = 0; i < 8; i++) if ((op >> i) & 1) { ram.setInt32(at, r[i], true); at += 4; cost++; }
            if (op & 256) ram.setInt32(at, r[LR], true);
          } else if (op === MASK_INTERRUPTS) core.PM = true;
          else break run;
          break;
        case 23: { // pop
          if (op === SEND_EVENT) break;
          const count = BIT_COUNTS[op & 511];
          if (high >> 1 !== 2 || !inRam(r[SP], 4 * count)) break run;
          let at = r[SP] - RAM;
          if (op & 256) {
            next = ram.getInt32(at + 4 * count - 4, true) & ~1; cost = 3;
            if (next >>> 28 === 15) break run;
          }
          for (let i = 0; i < 8; i++) if ((op >> i) & 1) { r[i] = ram.getInt32(at, true); at += 4; cost++; }
          r[SP] += 4 * count;
          break;
        }
        case 24: case 25: { // several registers
          if (!inRam(r[high], 32) || r[high] & 3) break run;
          let at = r[high] - RAM;
          for (let i = 0; i < 8; i++) {
            if (!((op >> i) & 1)) continue;
            if (op & 0x800) r[i] = ram.getInt32(at, true);
            else ram.setInt32(at, r[i], true);
            at += 4; cost++;
          }
          if (!((op >> high) & 1)) r[high] = at + RAM;
          break;
        }
        case 26: case 27:
          switch ((op >> 9) & 7) {
            case 0: a = z; break;
            case 1: a = c; break;
            case 2: a = n; break;
            case 3: a = v; break;
            case 4: a = c & ~z; break;
            case 5: a = 1 ^ n ^ v; break;
            case 6: a = (1 ^ n ^ v) & ~z; break;
            default: break run;
          }
          if (a !== (high & 1)) { next = pc + 4 + ((op << 24) >> 23); cost = 2; }
          break;
        case 28: next = pc + 4 + ((op << 21) >> 20); cost = 2; break;
        case 30: { // a call, or what the firmware's locks use
          const inFlash = pc >>> 24 === FLASH_TOP;
          if (inFlash && next >>> 3 !== line && cache.misses((line = next >>> 3))) cycles += missCycles;
          const rest = (inFlash ? flash : pc >= RAM ? ram : rom).getUint16(next & 0xffffff, true);
          next = pc + 4; cost = 3;
          if (rest >> 11 === 31) { r[LR] = next | 1; next += ((op << 21) >> 9) + 2 * (rest & 0x7ff); }
          else if (op === READ_SPECIAL && (rest & 0xf0ff) === PRIMASK) r[(rest >> 8) & 15] = +core.PM;
          else if (op >> 4 === WRITE_SPECIAL && rest === (PRIMASK | 0x800) && isCalm()) core.PM = (r[op & 15] & 1) > 0;
          else if (op !== BARRIER) break run;
          break;
        }
        default: break run;
      }
      if (size) {
        let memory = ram, at = address - RAM;
        if (address & (Math.abs(size) - 1)) break;
        if (size === 4 && (address - SIO) >>> 0 < SIO_BYTES && (address - SIO === 0 || address - SIO >= SIO_DIVIDER)) {
          if (load) r[target] = chip.sio.readUint32(address - SIO);
          else chip.sio.writeUint32(address - SIO, r[target] >>> 0);
          pc = next; cycles += cost;
          continue;
        }
        if (!inRam(address, 4)) {
          if (load && address >>> 24 === FLASH_TOP) {
            if (cache.misses((line = address >>> 3))) cycles += missCycles;
            memory = flash; at = address & 0xffffff;
          } else if (load && address >>> 0 < ROM_BYTES) { memory = rom; at = address; }
          else break;
        }
        if (!load) {
          if (size === 4) ram.setInt32(at, r[target], true);
          else if (size === 2) ram.setInt16(at, r[target], true);
          else ram.setInt8(at, r[target]);
        } else if (size === 4) r[target] = memory.getInt32(at, true);
        else if (size > 0) r[target] = size === 1 ? memory.getUint8(at) : memory.getUint16(at, true);
        else r[target] = size === -1 ? memory.getInt8(at) : memory.getInt16(at, true);
        cost = 2;
      } else if (adds || sets) {
        if (adds) {
          const sum = (a + b + carry) | 0;
          c = ((a & b) | ((a | b) & ~sum)) >>> 31; v = ((a ^ sum) & (b ^ sum)) >>> 31; a = sum;
        }
        n = a >>> 31; z = a === 0 ? 1 : 0;
        if (target >= 0) r[target] = a;
      }
      pc = next; cycles += cost;
    }
    core.N = n > 0; core.Z = z > 0; core.C = c > 0; core.V = v > 0; r[PC] = pc; core.cycles += cycles;
    return cycles;
  };
}
