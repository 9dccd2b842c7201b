// Runs `check` of a WebAssembly module, which may import nothing, and exits with its result.
import { readFileSync } from "node:fs";

const { instance } = await WebAssembly.instantiate(readFileSync(process.argv[2]), {});
process.exit(instance.exports.check());
