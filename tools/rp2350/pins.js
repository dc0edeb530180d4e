// Puts devices on an emulated Pico 2's pins, for tools/pico2_rig.py, which starts this file.
//
// The models of the chips are in Python. This side clocks their bytes on and off the pins, and
// calls them by a line of JSON: [name, seconds, ...arguments]. Bytes travel as hexadecimal text.
"use strict";

const fs = require("fs");
const { Pico2 } = require("./chip.js");

const [LOW, HIGH] = [0, 1];
const PIO0 = 6;

let pico;
let unsent = "";

/** A call whose answer is not needed goes out with the next whose answer is. */
function tell(name, ...values) {
  unsent += JSON.stringify([name, pico?.seconds ?? 0, ...values]) + "\n";
}

const chunk = Buffer.alloc(1 << 16);
function ask(name, ...values) {
  tell(name, ...values);
  fs.writeFileSync(1, unsent);
  unsent = "";
  let line = "";
  while (!line.endsWith("\n")) {
    const count = fs.readSync(0, chunk);
    if (!count) process.exit(0);
    line += chunk.toString("latin1", 0, count);
  }
  return JSON.parse(line);
}

const hex = (bytes) => Buffer.from(bytes).toString("hex");
const bytes = (text) => Buffer.from(text, "hex");

/** SPI mode 1. Once PIO has the pins, frames are fetched ahead, one for each conversion. */
function attachAdc(wires) {
  const pin = (name) => pico.chip.gpio[wires[name]];
  const [sclk, din, dout, drdy] = ["sclk", "din", "dout", "drdy"].map(pin);
  const streaming = () => sclk.functionSelect === PIO0;
  let periodNs = 250e3;
  let ahead = [];
  let converted, outgoing, incoming, clocks, pulledAt;

  const ready = pico.clock.createAlarm(() => {
    drdy.setInputValue(false);
    pico.wakePio();
  });
  const conversion = pico.clock.createAlarm(() => {
    conversion.schedule(periodNs);
    if (!streaming()) return;
    if (!ahead.length) ahead = ask("adc_frames");
    converted = bytes(ahead.shift());
    drdy.setInputValue(true);
    pico.wakePio();
    ready.schedule(500);
  });
  pin("reset").addListener((state, was) => {
    if (state === LOW) pulledAt = pico.seconds;
    else if (was === LOW) {
      periodNs = 1e9 * ask("adc_pulse", pico.seconds - pulledAt);
      ahead = [];
      conversion.schedule(periodNs);
    }
  });
  pin("cs").addListener((state) => {
    if (state === LOW) {
      outgoing = streaming() ? converted : bytes(ask("adc_select"));
      incoming = Buffer.alloc(64);
      clocks = 0;
    } else if (outgoing) {
      if (!streaming()) tell("adc_deselect", hex(incoming.subarray(0, clocks >> 3)));
      else if (clocks !== 8 * outgoing.length || din.outputValue) {
        throw new Error(`PIO clocked ${clocks} bits of a frame, or sent a command`);
      }
      outgoing = pico.levels = null;
      drdy.setInputValue(true);
    }
  });
  sclk.addListener((state, was) => {
    if (!outgoing) return;
    if (state === HIGH) {
      const bit = (outgoing[clocks >> 3] >> (7 - (clocks & 7))) & 1;
      if (streaming()) pico.levels = bit << wires.dout;
      else dout.setInputValue(Boolean(bit));
    } else if (was === HIGH) {
      if (!streaming() && din.outputValue) incoming[clocks >> 3] |= 0x80 >> (clocks & 7);
      clocks++;
    }
  });
  drdy.setInputValue(true);
}

/** Each answer of the card also holds the bytes that it will send whatever it hears. */
function attachCard(wires) {
  const spi = pico.chip.spi[(wires.sck >> 3) & 1];
  let heard = [];
  let coming = [];
  let answer;
  const done = pico.clock.createAlarm(() => spi.completeTransmit(answer));
  spi.onTransmit = (byte) => {
    heard.push(byte);
    if (!coming.length) coming = [...bytes(ask("card_exchange", hex(heard.splice(0))))];
    answer = coming.shift();
    done.schedule(8e9 / spi.clockFrequency);
  };
  pico.chip.gpio[wires.cs].addListener((state) => {
    tell("card_select", hex(heard.splice(0)), state !== LOW);
    coming = [];
  });
}

/** The first byte written names a register. A read goes on from there, a piece at a time. */
function attachMotion(wires) {
  const bus = pico.chip.i2c[(wires.sda >> 1) & 1];
  const later = (action) => pico.after(9e9 / wires.hertz, action);
  let written = [];
  let coming = [];
  const flush = () => written.length && tell("motion_write", hex(written.splice(0)));
  bus.onConnect = (address) => {
    flush();
    coming = [];
    later(() => bus.completeConnect(address === wires.address));
  };
  bus.onWriteByte = (byte) => {
    written.push(byte);
    later(() => bus.completeWrite(true));
  };
  bus.onReadByte = () => {
    if (!coming.length) coming = [...bytes(ask("motion_read"))];
    later(() => bus.completeRead(coming.shift()));
  };
  bus.onStop = () => {
    flush();
    bus.completeStop();
  };
}

/** Returns a function that sends bytes at the baud rate. */
function attachGps(wires) {
  const uart = pico.chip.uart[wires.uart];
  const line = [];
  const next = pico.clock.createAlarm(() => {
    const byte = line.shift();
    if (uart.enabled && Math.abs(uart.baudRate / wires.baud - 1) < 0.03) uart.feedByte(byte);
    if (line.length) next.schedule(10e9 / wires.baud);
  });
  return (data) => {
    if (data.length && !line.length) next.schedule(10e9 / wires.baud);
    line.push(...data);
  };
}

function main() {
  const { image, files, files_at, rp2, pin_levels } = ask("setup");
  pico = new Pico2(image, fs.readFileSync(files), files_at);
  const { gpio, adc, uart } = pico.chip;
  attachAdc(rp2.ads131m08);
  if (rp2.sd) attachCard(rp2.sd);
  if (rp2.motion) attachMotion(rp2.motion);
  const sendGps = attachGps(rp2.gps);
  for (const pin of rp2.buttons) gpio[pin].setInputValue(true);
  for (const [pin, share] of pin_levels) adc.channelValues[pin - 26] = Math.round(4095 * share);
  rp2.lamps.forEach((pin, lamp) => gpio[pin].addListener((to) => tell("lamp", lamp, to === HIGH)));
  const usb = [];
  const serial = [];
  pico.usb.onSerialData = (data) => usb.push(...data);
  for (const port of uart) port.onByte = (byte) => serial.push(byte);

  for (;;) {
    const order = ask("idle", {
      slept_s: pico.sleptNs / 1e9,
      erases: pico.erases,
      watchdog_resets: pico.watchdogResets,
      usb: hex(usb.splice(0)),
      serial: hex(serial.splice(0)),
    });
    sendGps(bytes(order.gps));
    for (const byte of bytes(order.usb)) pico.usb.sendSerialByte(byte);
    pico.run(order.seconds);
  }
}

main();
