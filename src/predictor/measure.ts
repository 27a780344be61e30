// Runs a built program for training. With OMP2CL_SAMPLES set, its runtime times every loop at every
// size, and writes that file at exit. Automatic mode then means native kernels where they are allowed,
// and else the original loop; forced mode means the device.

import { join } from 'node:path';
import { execa } from 'execa';
import { InputError } from '../toolchain/system/errors.js';
import { isFile, readInput, scratchFolder } from '../toolchain/system/files.js';
import type { Executable } from '../toolchain/program.js';
import { LOOP_ATTRIBUTES } from '../cost/model/attributes.js';
import type { OffloadRow, ReorderRow } from './measurements.js';

const SAMPLE_FIELDS = ['line', 'iterations', 'host', 'device', ...LOOP_ATTRIBUTES] as const;

/** `key` stands for the loop and its size. A side that did not run has 0 seconds. */
type Sample = { readonly key: string } & Readonly<Record<(typeof SAMPLE_FIELDS)[number], number>>;

const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Seconds that the next run may take. */
export type Allowance = () => number;

async function sample(
  command: Executable['command'],
  variables: Readonly<Record<string, string>>,
  allowance: Allowance,
): Promise<Sample[]> {
  const path = join(scratchFolder(), 'samples');
  const [program, ...args] = command;
  // Any report would add its own bookkeeping to the times.
  const quiet = {
    OMP2CL_LOG: '',
    OMP2CL_TRACE: '',
    OMP2CL_RECORD: '',
    OMP2CL_COMPARE: '',
    OMP2CL_SPLIT: '',
  };
  const { failed, exitCode, signal } = await execa(program, args, {
    env: { ...quiet, OMP2CL_FUSE: 'never', OMP2CL_SAMPLES: path, ...variables },
    stdio: 'ignore',
    reject: false,
    timeout: Math.min(Math.max(Math.ceil(1000 * allowance()), 1), LONGEST_TIMER_MS),
  });
  if (failed) throw new InputError(`it ended with ${signal ?? `status ${exitCode}`}`);
  const lines = isFile(path) ? readInput(path).toString().split('\n').filter(Boolean) : [];
  return lines.map((line) => {
    // The program's locale may write decimal commas.
    const [key, ...values] = line.replaceAll(',', '.').split(' ');
    return {
      key,
      ...Object.fromEntries(SAMPLE_FIELDS.map((field, at) => [field, Number(values[at])])),
    } as Sample;
  });
}

const ORIGINAL = { OMP2CL_OFFLOAD: 'auto', OMP2CL_NATIVE: 'never' };
const KERNELS = {
  native: { OMP2CL_OFFLOAD: 'auto' },
  device: { OMP2CL_OFFLOAD: 'always', OMP2CL_NATIVE: 'never' },
};

export type Kernels = keyof typeof KERNELS;

async function sampleKernels(
  command: Executable['command'],
  variables: Readonly<Record<string, string>>,
  allowance: Allowance,
): Promise<Sample[]> {
  const samples = await sample(command, variables, allowance);
  return samples.filter(({ device }) => device > 0);
}

/** A row for each loop and size that both the kernels and the original ran. */
export async function measureOffload(
  program: string,
  command: Executable['command'],
  kernels: Kernels,
  allowance: Allowance,
): Promise<OffloadRow[]> {
  const onDevice = await sampleKernels(command, KERNELS[kernels], allowance);
  const onHost = onDevice.length > 0 ? await sample(command, ORIGINAL, allowance) : [];
  const rows = onDevice.flatMap((forced) => {
    const free = onHost.find(({ key, host }) => key === forced.key && host > 0);
    if (!free) return [];
    const attributes = Object.fromEntries(LOOP_ATTRIBUTES.map((name) => [name, forced[name]]));
    const times = {
      openmp_seconds: free.host,
      device_seconds: forced.device,
    };
    return { program, line: forced.line, ...times, ...attributes } as OffloadRow;
  });
  return rows.sort((a, b) => a.line - b.line || a.work - b.work);
}

/** Runs training-data/reorder.c, whose walks make `reuse` accesses for each element. */
export async function measureReorder(
  program: string,
  executable: string,
  reuse: number,
  allowance: Allowance,
): Promise<ReorderRow[]> {
  const samples = await sampleKernels(
    [executable, String(16 * reuse)],
    { ...KERNELS.device, OMP2CL_REORDER: 'never' },
    allowance,
  );
  const sides = [...new Set(samples.map(({ iterations }) => iterations))].sort((a, b) => a - b);
  return sides.flatMap((side) => {
    const [rows, columns, transpose] = samples
      .filter(({ iterations }) => iterations === side)
      .sort((a, b) => a.line - b.line);
    if (!rows || !columns || !transpose) return [];
    const reordered = Number((columns.device + 2 * transpose.device).toPrecision(4));
    return {
      program,
      plain_seconds: rows.device,
      reordered_seconds: reordered,
      elements: side * side,
      reuse,
    };
  });
}
