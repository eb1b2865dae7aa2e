// Runs a WebAssembly test. A panic traps, which fails the process.
import { readFileSync, writeSync } from "node:fs";

const print = (start, length) => writeSync(2, new Uint8Array(instance.exports.memory.buffer, start, length));
const { instance } = await WebAssembly.instantiate(readFileSync(process.argv[2]), { host: { print } });
process.exit(instance.exports.main(0, 0));
