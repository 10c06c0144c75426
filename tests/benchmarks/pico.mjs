// A Raspberry Pi Pico on rp2040js: node pico.mjs FOLDER. emulator.py fills the folder.
// Runs `command` in the raw REPL and copies what it prints. The clock is emulated, at the rate that the firmware sets.
import { readFileSync, writeFileSync, writeSync } from "node:fs";
import { ConsoleLogger, LogLevel, Simulator, USBCDC } from "rp2040js";
import { FlashCache } from "./flash_cache.mjs";

const FLASH_START = 0x10000000;
const WATCHDOG = 0x40058000;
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
const cache = job.flash_cache ? new FlashCache(chip) : null;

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
    cache?.flush();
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

// Plays [seconds from now, base64] bursts into a UART at its baud rate. Returns a count of the bytes that overran it.
function play(uart, bursts) {
  const start = clock.nanos;
  const tally = { overrun: 0 };
  let [data, sent] = [[], 0];
  const alarm = clock.createAlarm(() => {
    if (sent < data.length) {
      if (uart.rxFIFO.full) tally.overrun++;
      uart.feedByte(data[sent++]);
      alarm.schedule(10e9 / (uart.baudDivider ? uart.baudRate : 115200));
    } else if (bursts.length) {
      const [seconds, text] = bursts.shift();
      [data, sent] = [Buffer.from(text, "base64"), 0];
      alarm.schedule(Math.max(1, start + seconds * 1e9 - clock.nanos));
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

addFlashWrites();
chip.uart.forEach(mendUart);
const usb = connectConsole();
let [received, tallies, ends, failed] = ["", null, 0, false];
usb.onDeviceConnected = () => usb.type(`\r\x01${job.command}\x04`);
usb.onSerialData = (data) => {
  for (const byte of data) {
    if (!tallies) {
      received += String.fromCharCode(byte);
      if (received.endsWith(">OK")) begin();
    } else if (byte === END_OF_TEXT) ends++;
    else if (ends < 2) {
      // The raw REPL sends the output, then any traceback, each closed by END_OF_TEXT.
      writeSync(1 + ends, Uint8Array.of(byte));
      failed ||= ends === 1;
    }
  }
};
chip.findPeripheral(WATCHDOG).onWatchdogTrigger = () => {
  writeSync(2, "the board reset itself\n");
  [ends, failed] = [2, true];
};

function begin() {
  tallies = job.uarts.map((bursts, number) => play(chip.uart[number], bursts));
  if (job.interrupt_s) clock.createAlarm(() => usb.type("\x03")).schedule(job.interrupt_s * 1e9);
}

core.PC = FLASH_START;
while (ends < 2) {
  if (!tallies && clock.nanos > 20e9) throw new Error("no MicroPython prompt: is this firmware for a Pico?");
  if (core.waiting && !core.interruptsUpdated) clock.tick(clock.nanosToNextAlarm || 1e6);
  else clock.tick(((core.executeInstruction() + (cache ? cache.takeStallCycles() : 0)) * 1e9) / chip.clkSys);
}
writeFileSync(`${folder}/result.json`, JSON.stringify({ overruns: tallies.map((tally) => tally.overrun) }));
process.exitCode = failed ? 1 : 0;
