// Settings and counters of layer.c, the OpenCL layer that watches and disguises the device.
import { existsSync, readFileSync } from 'node:fs';
import { endianness } from 'node:os';
import { fileURLToPath } from 'node:url';
import { sharedLibrary } from './folders.js';
import { quirksLibrary, quirkVariables, type Quirks } from './quirks.js';

export interface Device {
  /** Report a GPU with memory of its own, and fill fresh buffers with rubbish. */
  readonly discrete?: boolean;
  /** Report a GPU that shares the host's memory, under the strict rules of `quirks.pins`. */
  readonly integrated?: boolean;
  /** Report a CPU that shares the host's memory, so that Oclgrind gets the kernels for CPUs. */
  readonly processor?: boolean;
  /** In bytes; only reported. */
  readonly memory?: number;
  readonly noFp64?: boolean;
  /** The vector width to report. */
  readonly vectorBytes?: 16 | 32 | 64;
  /** In bytes; reported, and enforced. */
  readonly largestBuffer?: number;
  readonly linkBytesPerSecond?: number;
  /** Added to each launch, or to the first `slowLaunches` of them. */
  readonly launchSeconds?: number;
  readonly slowLaunches?: number;
  /** Fail the nth call (from 1) of an OpenCL function, and with `onwards` all later ones. */
  readonly fail?: { readonly call: string; readonly nth: number; readonly onwards?: boolean };
  readonly quirks?: Quirks;
}

const COUNTERS = [
  'loaded', // 0 when the program never started OpenCL
  'launches',
  'builds',
  'failedBuilds', // sources that the driver itself rejected
  'sent',
  'fetched',
  'copies', // transfers in either direction
  'borrowed', // buffers over the host's own memory
  'faults',
  'buffers',
  'unreleased', // contexts, queues, programs, kernels and buffers still held at exit
] as const;

export type Traffic = Record<(typeof COUNTERS)[number] | 'moved', number>;

export function layerVariables(device: Device, countersFile: string): Record<string, string> {
  const settings = {
    COUNTERS: countersFile,
    DISCRETE: device.discrete ? 1 : undefined,
    INTEGRATED: device.integrated ? 1 : undefined,
    PROCESSOR: device.processor ? 1 : undefined,
    MEMORY: device.memory,
    NO_FP64: device.noFp64 ? 1 : undefined,
    VECTOR_BYTES: device.vectorBytes,
    LARGEST_BUFFER: device.largestBuffer,
    LINK_BYTES_PER_SECOND: device.linkBytesPerSecond,
    LAUNCH_SECONDS: device.launchSeconds,
    SLOW_LAUNCHES: device.slowLaunches,
    FAILING_CALL: device.fail?.call,
    FIRST_FAILURE: device.fail?.nth,
    LAST_FAILURE: device.fail?.onwards ? undefined : device.fail?.nth,
  };
  const given = Object.entries(settings).filter(([, value]) => value !== undefined);
  const quirks = device.integrated ? { pins: true, ...device.quirks } : device.quirks;
  const layer = sharedLibrary('cc', fileURLToPath(new URL('layer.c', import.meta.url)));
  return {
    // The loader puts the last layer nearest the program.
    OPENCL_LAYERS: quirks ? `${quirksLibrary()}:${layer}` : layer,
    ...(quirks && quirkVariables(quirks)),
    ...Object.fromEntries(given.map(([name, value]) => [`TEST_LAYER_${name}`, String(value)])),
  };
}

export function readTraffic(countersFile: string): Traffic {
  const bytes = existsSync(countersFile)
    ? readFileSync(countersFile)
    : Buffer.alloc(8 * COUNTERS.length);
  const counter = (index: number) =>
    Number(
      endianness() === 'LE' ? bytes.readBigInt64LE(8 * index) : bytes.readBigInt64BE(8 * index),
    );
  const counts = Object.fromEntries(
    COUNTERS.map((name, index) => [name, counter(index)]),
  ) as Traffic;
  return { ...counts, moved: counts.sent + counts.fetched };
}
