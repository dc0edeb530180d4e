// A Pico 2 in rp2350js 2.0.1, with what that emulator lacks or has wrong:
//
// - ADDW and SUBW from the PC do not align it to a word.
// - The GPIO coprocessor's encodings are not those of the SDK's gpio_coproc.h.
// - A UART's transmit interrupt can never be cleared, and its receiver makes no DMA request.
// - The flash cannot be written, so the boot ROM's calls are answered here, and take their time.
// - The watchdog counts twice a microsecond, as only the RP2040's does.
"use strict";

const fs = require("fs");
const Module = require("module");

const HERTZ = 150e6;
const BURST_NS = 100e3;
const ERASE_NS = 45e6; // for 4 kB
const PAGE_NS = 0.4e6; // for 256 bytes
const SIO_OUT = 0x10;
const SIO_OE = 0x30;
const SIO_IN = 0x04;
const [PUT, SET, CLEAR, TOGGLE] = [0x00, 0x08, 0x10, 0x18]; // from SIO_OUT or SIO_OE

/** Two of the faults lie in private functions, so those are changed as they are loaded. */
function loadEmulator() {
  const repairs = {
    "execute-thumb32.js": [
      /(imm8;\s+const base = rn === 15 \? )regs\.pc( : regs\.r\[rn\];\s+regs\.r\[rd\] = \(base [+-] imm12)/g,
      "$1regs.pc & ~3$2",
    ],
    "coprocessor.js": [/return cp0Gpioc\(/g, "return core.chip.gpioCoprocessor("],
  };
  const load = Module._extensions[".js"];
  Module._extensions[".js"] = (module, file) => {
    const repair = file.includes("cortex-m33") && repairs[file.split(/[\\/]/).pop()];
    if (!repair) return load(module, file);
    const source = fs.readFileSync(file, "utf8");
    if (source.search(repair[0]) < 0) throw new Error(`${file} is not that of rp2350js 2.0.1`);
    module._compile(source.replace(...repair), file);
  };
  return require("rp2350js");
}

/** MCR, MCRR, MRC and MRRC on coprocessor 0, for the 32 lower pins. Returns the cycles taken. */
function gpioCoprocessor(core, first, second) {
  const { sio } = core.chip;
  const r = core.regs.r;
  const double = (first & 0x0fe0) === 0x0c40;
  const operation = double ? (second >> 4) & 15 : (first >> 5) & 7;
  const [a, b] = [second >> 12, first & 15];
  const upper = second & 1;
  const register = [SIO_OUT, SIO_OE, SIO_IN][(second >> 2) & 3];
  const write = (how, mask) => sio.writeUint32(register + how, mask, 0);
  const bit = r[a] < 32 ? 1 << r[a] : 0;
  if (first & 0x10) {
    r[a] = upper ? 0 : sio.readUint32(register, 0);
    if (double) r[b] = 0;
  } else if (operation === 4) {
    write(r[b] ? SET : CLEAR, bit);
  } else {
    const how = [PUT, TOGGLE, SET, CLEAR][operation & 3];
    if (operation < 4 && !upper) write(how, r[a]);
    if (operation > 4 && operation < 8 && (!double || r[b])) write(how, bit);
    if (operation >= 8 && r[b] === 0) write(how, r[a]);
  }
  return 1;
}

class Pico2 {
  constructor(image, files, filesAt) {
    const { RP2350, USBCDC } = loadEmulator();
    const chip = (this.chip = new RP2350({ coreArch: "arm" }));
    chip.logger = { debug() {}, info() {}, warn() {}, error() {} };
    chip.gpioCoprocessor = gpioCoprocessor;
    chip.clkPeri = 48e6; // as MicroPython sets it
    chip.loadFirmware(image, { initChip: false });
    chip.flash.set(files, filesAt);
    chip.reset();
    this.clock = chip.clock;
    this.core = chip.core[0];
    this.sleptNs = 0;
    this.erases = 0;
    this.watchdogResets = 0;
    chip.watchdog.timer.frequency = 1e6;
    chip.watchdog.onWatchdogTrigger = () => this.watchdogResets++;
    this.usb = new USBCDC(chip.usbCtrl);
    this.romCalls = this.flashCalls();
    chip.uart.forEach((uart) => this.repairUart(uart));

    // PIO reads all pins for each bit that it shifts in, so a device may give their levels.
    this.levels = null;
    const gpioValues = chip.gpioValues.bind(chip);
    chip.gpioValues = (from) => this.levels ?? gpioValues(from);
    const pio = chip.pio[0];
    this.machines = pio.machines.map((machine) => this.inBursts(machine));
    const write = pio.writeUint32.bind(pio);
    pio.writeUint32 = (offset, value) => {
      write(offset, value);
      this.wakePio();
    };
  }

  get seconds() {
    return this.clock.nanos / 1e9;
  }

  after(nanos, action) {
    this.clock.createAlarm(action).schedule(nanos);
  }

  run(seconds) {
    const { clock, core, romCalls } = this;
    let running = true;
    this.after(seconds * 1e9, () => (running = false));
    while (running) {
      if (core.waiting) {
        this.sleptNs += clock.nanosToNextAlarm;
        clock.tick(clock.nanosToNextAlarm + 1e-3);
        continue;
      }
      let cycles = 0;
      while (cycles < 32 && !core.waiting) {
        const pc = core.PC;
        if (pc < 0x8000 && romCalls.has(pc)) this.answerRomCall(romCalls.get(pc));
        cycles += core.executeInstruction();
      }
      clock.tick((cycles * 1e9) / HERTZ);
    }
  }

  /** Call after changing a pin that a state machine may be waiting for. */
  wakePio() {
    for (const wake of this.machines) wake();
  }

  /** Runs every instruction of a state machine, up to a burst ahead of the clock. */
  inBursts(machine) {
    let due = false;
    const alarm = this.clock.createAlarm(() => {
      const cycleNs = ((machine.clockDiv / 256) * 1e9) / HERTZ;
      let cycles = 0;
      machine.checkWait();
      while (machine.enabled && !machine.waiting && cycles * cycleNs < BURST_NS) {
        machine.curClockPhase = machine.clockDiv - 256;
        machine.step();
        machine.pio.checkChangedPins();
        cycles++;
      }
      // One that waits on a full FIFO goes on when the DMA has had its turn.
      due = machine.enabled && (!machine.waiting || machine.rxFIFO.full);
      if (due) alarm.schedule(machine.waiting ? 1000 : cycles * cycleNs);
    });
    return () => {
      if (machine.enabled && !machine.waiting && !due) {
        due = true;
        alarm.schedule(0);
      }
    };
  }

  repairUart(uart) {
    uart.checkInterrupts = () => {
      this.chip.setInterrupt(uart.irq, Boolean(uart.interruptStatus & uart.interruptMask));
      if (uart.rxFIFO.empty) this.chip.dma_clearDREQ(uart.dreq.rx);
      else this.chip.dma_setDREQ(uart.dreq.rx);
    };
  }

  /** By address in the boot ROM, whose table holds a tag, flags, and an address for each flag. */
  flashCalls() {
    const { chip } = this;
    const actions = {
      RE: (at, count) => {
        chip.flash.fill(0xff, at, at + count);
        this.erases++;
        return (count / 4096) * ERASE_NS;
      },
      RP: (at, from, count) => {
        for (let i = 0; i < count; i++) chip.flash[at + i] &= chip.readUint8(from + i);
        return (count / 256) * PAGE_NS;
      },
    };
    const calls = new Map();
    for (let at = chip.readUint16(0x14); chip.readUint16(at); ) {
      const tag = String.fromCharCode(chip.readUint8(at), chip.readUint8(at + 1));
      const flags = chip.readUint16(at + 2);
      at += 4;
      for (let flag = 1; flag <= flags; flag <<= 1) {
        if (!(flags & flag)) continue;
        if (flag === 4 && actions[tag]) calls.set(chip.readUint16(at) & ~1, actions[tag]); // Arm
        at += 2;
      }
    }
    return calls;
  }

  answerRomCall(action) {
    const r = this.core.regs.r;
    this.clock.tick(action(r[0], r[1], r[2]));
    this.core.regs.pc = r[14] & ~1;
  }
}

module.exports = { Pico2 };
