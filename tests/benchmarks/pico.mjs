// A Raspberry Pi Pico on rp2040js: node pico.mjs FOLDER. emulator.py fills the folder.
// Runs `command` in the raw REPL and copies what it prints; without one, the console belongs to emulator.py.
// The clock is emulated, at the rate that the firmware sets.
import { readFileSync, readSync, writeFileSync, writeSync } from "node:fs";
import { ConsoleLogger, LogLevel, Simulator, USBCDC } from "rp2040js";
import { FlashCache } from "./flash_cache.mjs";
import { quickCore } from "./quick_core.mjs";
import { attachWifiBus } from "./wifi_bus.mjs";

const FLASH_START = 0x10000000;
const WATCHDOG = 0x40058000;
const RANDOM_BIT = 0x4006001c;
const STACK_BYTES = 8192;
const TICK_NS = 20e6;
const UART_TRANSMIT_INTERRUPT = 1 << 5;
// Typical times of the Pico's W25Q16 flash chip, during which the firmware masks interrupts.
const ERASE_NS_PER_BYTE = 45e6 / 4096;
const PROGRAM_NS_PER_BYTE = 0.4e6 / 256;
const [BREAKPOINT, END_OF_TEXT] = [0xbe00, 4];

const folder = process.argv[2];
const job = JSON.parse(readFileSync(`${folder}/job.json`, "utf8"));
const { rp2040: chip, clock } = new Simulator();
const { core } = chip;
chip.logger = new ConsoleLogger(LogLevel.Error, true);
chip.loadBootrom(job.bootrom);
chip.flash.set(readFileSync(`${folder}/flash.bin`));
for (const pin of chip.gpio) pin.setInputValue(true); // rp2040js has no pull-ups, so a button would seem held
const cache = new FlashCache(chip, job.flash_cache);

// rp2040js has no flash chip, so the boot ROM's two writing functions are replaced.
function addFlashWrites() {
  const rom = new Uint16Array(chip.bootrom.buffer);
  const functions = new Map();
  const replace = (code, body) => {
    let entry = rom[0x14 / 2] / 2;
    while (rom[entry] !== code.charCodeAt(0) + 256 * code.charCodeAt(1)) entry += 2;
    rom[rom[entry + 1] >> 1] = BREAKPOINT;
    functions.set(rom[entry + 1] & ~1, body);
  };
  replace("RE", (offset, count) => {
    chip.flash.fill(0xff, offset, offset + count);
    clock.tick(count * ERASE_NS_PER_BYTE);
  });
  replace("RP", (offset, source, count) => {
    for (let index = 0; index < count; index++) chip.flash[offset + index] &= chip.readUint8(source + index);
    clock.tick(count * PROGRAM_NS_PER_BYTE);
  });
  chip.onBreak = () => {
    const body = functions.get(core.PC - 2);
    if (!body) throw new Error(`the firmware crashed at 0x${core.PC.toString(16)}`);
    body(...core.registers);
    cache.flush();
    core.PC = core.LR & ~1;
  };
}

// A real UART raises its transmit interrupt when its queue drains. rp2040js never lowers it, which hangs MicroPython.
function mendUart(uart) {
  uart.checkInterrupts = () => chip.setInterrupt(uart.irq, !!(uart.interruptStatus & uart.interruptMask));
  uart.onByte = () => {
    uart.interruptStatus |= UART_TRANSMIT_INTERRUPT;
    uart.checkInterrupts();
  };
}

// Plays [seconds from the start, base64] bursts into a UART at its baud rate, and notes when each has ended.
function play(uart, bursts) {
  const tally = { overrun: 0, ends_s: [] };
  tally.restart = (others) => {
    bursts = others;
    data = [];
    alarm.schedule(1);
  };
  let [data, sent] = [[], 0];
  const alarm = clock.createAlarm(() => {
    if (sent < data.length) {
      if (uart.rxFIFO.full) tally.overrun++;
      uart.feedByte(data[sent++]);
      if (sent === data.length) tally.ends_s.push(seconds());
      alarm.schedule(10e9 / (uart.baudDivider ? uart.baudRate : 115200));
    } else if (bursts.length) {
      const [at, text] = bursts.shift();
      [data, sent] = [Buffer.from(text, "base64"), 0];
      alarm.schedule(Math.max(1, (at - seconds()) * 1e9));
    }
  });
  alarm.schedule(1);
  return tally;
}

// rp2040js answers an idle endpoint with empty packets, whose interrupts would count as our time.
function connectConsole() {
  const usb = new USBCDC(chip.usbCtrl);
  const answerRead = chip.usbCtrl.onEndpointRead;
  let waitingRead = null;
  chip.usbCtrl.onEndpointRead = (...read) => {
    if (usb.txFIFO.empty) waitingRead = read;
    else answerRead(...read);
  };
  usb.type = (text) => {
    for (const byte of Buffer.from(text)) usb.sendSerialByte(byte);
    if (waitingRead) answerRead(...waitingRead);
    waitingRead = null;
  };
  return usb;
}

// rp2040js has no ring oscillator, from which the firmware seeds TLS and its ports' numbers.
function addRandomBits() {
  const oscillator = chip.findPeripheral(RANDOM_BIT);
  const read = oscillator.readUint32.bind(oscillator);
  let state = 1;
  oscillator.readUint32 = (offset) =>
    offset === (RANDOM_BIT & 0xfff) ? (state = (Math.imul(state, 1664525) + 1013904223) | 0) >>> 31 : read(offset);
}

// A question to emulator.py. The emulated clock stands still until the answer is there.
const answerBytes = Buffer.alloc(1 << 16);
function ask(question) {
  writeSync(job.pipes[1], JSON.stringify(question) + "\n");
  let answer = "";
  while (!answer.endsWith("\n")) {
    const count = readSync(job.pipes[0], answerBytes);
    if (!count) process.exit(1);
    answer += answerBytes.toString("latin1", 0, count);
  }
  return JSON.parse(answer);
}

function tick() {
  const typed = typing.splice(0, usb.txFIFO.size - usb.txFIFO.itemCount);
  if (typed.length) usb.type(typed);
  const answer = ask({ now_s: seconds(), printed: Buffer.from(printed.splice(0)).toString("hex") });
  typing.push(...Buffer.from(answer.typed, "hex"));
  answer.bursts.forEach((bursts, number) => bursts.length && tallies[number].restart(bursts));
  setWifiInterrupt?.(answer.interrupt);
  if (answer.stop) ends = 2;
  ticker.schedule(typing.length ? TICK_NS / 20 : TICK_NS);
}

function begin() {
  startNanos = clock.nanos;
  tallies = job.uarts.map((bursts, number) => play(chip.uart[number], bursts));
  if (job.interrupt_s) clock.createAlarm(() => usb.type("\x03")).schedule(job.interrupt_s * 1e9);
  if (job.pipes) ticker.schedule(1);
}

// The raw REPL sends the output, then any traceback, each closed by END_OF_TEXT.
function hear(byte) {
  if (!tallies) {
    received += String.fromCharCode(byte);
    if (received.endsWith(">OK")) begin();
  } else if (job.command && byte === END_OF_TEXT) ends++;
  else if (ends < 2) {
    if (job.pipes) printed.push(byte);
    if (byte === 10 && !ends) lines_s.push(seconds());
    written[ends].push(byte);
    if (byte === 10) writeSync(1 + ends, Uint8Array.from(written[ends].splice(0)));
    failed ||= ends === 1;
  }
}

function finish() {
  written.forEach((rest, index) => writeSync(1 + index, Uint8Array.from(rest)));
  const stack = chip.sram.subarray(-STACK_BYTES); // it starts as zeros
  const stack_bytes = STACK_BYTES - stack.findIndex((byte) => byte);
  writeFileSync(`${folder}/result.json`, JSON.stringify({ tallies, lines_s, stack_bytes }));
  writeFileSync(`${folder}/flash.bin`, chip.flash.subarray(0, 2 << 20));
  process.exit(failed ? 1 : 0);
}

addFlashWrites();
addRandomBits();
chip.uart.forEach(mendUart);
const usb = connectConsole();
const setWifiInterrupt = job.wifi ? attachWifiBus(chip, ask) : null;
const ticker = clock.createAlarm(tick);
const seconds = () => (clock.nanos - startNanos) / 1e9;
const [printed, typing, lines_s, written] = [[], [], [], [[], []]];
let [received, tallies, ends, failed, startNanos] = ["", null, 0, false, 0];
usb.onDeviceConnected = () => (job.command ? usb.type(`\r\x01${job.command}\x04`) : begin());
usb.onSerialData = (data) => data.forEach(hear);
chip.findPeripheral(WATCHDOG).onWatchdogTrigger = () => {
  writeSync(2, "the board reset itself\n");
  failed = true;
  finish(); // rp2040js would trigger it again and again without returning
};

const runQuickly = quickCore(chip, cache);
core.PC = FLASH_START;
while (ends < 2) {
  if (!tallies && clock.nanos > 20e9) throw new Error("no MicroPython prompt: is this firmware for a Pico?");
  const untilAlarm = clock.nextAlarm ? clock.nanosToNextAlarm : 1e6;
  if (core.waiting && !core.interruptsUpdated) clock.tick(untilAlarm);
  else {
    const quickCycles = job.slow || core.interruptsUpdated ? 0 : runQuickly(Math.ceil((untilAlarm * chip.clkSys) / 1e9));
    clock.tick(((quickCycles || core.executeInstruction() + cache.takeStallCycles()) * 1e9) / chip.clkSys);
  }
}
finish();
