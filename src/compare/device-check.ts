// Runs the programs of device-check/ on OpenMP and on the default device, and compares every result.
// Between them they take every kind of variant that a device can be given.
import { join } from 'node:path';
import { BASELINE_FLAGS } from '../predictor/train.js';
import type { Device } from '../toolchain/devices.js';
import { CompilerError, InputError } from '../toolchain/system/errors.js';
import { packageFile, scratchFolder } from '../toolchain/system/files.js';
import { prepareProgram } from '../toolchain/program.js';
import type { Precision, Tolerance } from './numbers.js';
import { compareOutputs } from './outputs.js';
import { ON_OPENMP } from './reruns.js';
import { Runner, type Run } from './runner.js';

export interface CheckProgram {
  readonly name: string;
  /** Of its results, unless they are integers. */
  readonly precision?: Precision;
  /** Without one, the results must be equal. */
  readonly tolerance?: Tolerance;
}

export const CHECK_PROGRAMS: readonly CheckProgram[] = [
  { name: 'product', precision: 'f32' },
  { name: 'stencil', precision: 'f32' },
  { name: 'sparse', precision: 'f32' },
  { name: 'records', precision: 'f32' },
  { name: 'sweeps', precision: 'f32' },
  { name: 'fractal', precision: 'f32' },
  { name: 'overlap', precision: 'f32' },
  { name: 'totals' },
  { name: 'rounding', precision: 'f32' },
  // OpenCL allows `pow` 16 ULPs, and the others fewer.
  { name: 'math', precision: 'f32', tolerance: { ulps: 32 } },
  { name: 'doubles', precision: 'f64' },
];

export interface CheckResult {
  readonly name: string;
  /** `stayed`: a loop ran on OpenMP, rightly. `failed`: the program did not get to its end. */
  readonly verdict: 'agrees' | 'differs' | 'stayed' | 'failed';
  /** Those that ran. */
  readonly variants: readonly string[];
  /** OpenMP's time over the device's, copies included. Only where they agree. */
  readonly speedUp: number | null;
  /** The first difference, the reason for staying, or what failed. */
  readonly detail: string | null;
}

/** Fused multiply-adds would round the two sides differently. */
export const CHECK_FLAGS = [...BASELINE_FLAGS, '-ffp-contract=off'];
const ON_DEVICE = { OMP2CL_OFFLOAD: 'always', OMP2CL_SPLIT: '100', OMP2CL_REORDER: 'always' };
const TIMEOUT_SECONDS = 60;

const secondsOf = ({ outputs: [stdout] }: Run): number =>
  Number(/^seconds (\S+)$/m.exec(stdout?.contents?.toString() ?? '')?.[1]);

function finished(run: Run, label: string): Run {
  if (run.ending === 'status 0') return run;
  const lastWords = run.stderr.toString().trim().split('\n').at(-1)?.slice(0, 200);
  throw new InputError(
    `the run ${label} ended with ${run.ending}${lastWords ? ` (${lastWords})` : ''}`,
  );
}

async function examine(
  { name, precision, tolerance = {} }: CheckProgram,
  { subnormals }: Device,
): Promise<CheckResult> {
  const file = join(scratchFolder(), 'results');
  const sources = [packageFile('device-check', `${name}.c`)];
  const { command, loops = [] } = await prepareProgram({
    sources,
    flags: CHECK_FLAGS,
    args: [file],
  });
  const files = [precision ? `${file}:${precision}` : file];
  const runner = new Runner(command, { files, timeoutSeconds: TIMEOUT_SECONDS });
  const host = finished(await runner.run('on OpenMP', ON_OPENMP), 'on OpenMP');
  // Without subnormals no float loop would run, yet only one program meets such numbers.
  const variables = {
    ...ON_DEVICE,
    // Each loop is there for its own variants, and a region would replace those.
    OMP2CL_FUSE: 'never',
    ...(!subnormals && name !== 'rounding' && { OMP2CL_FLOATS: 'inexact' }),
  };
  const device = finished(await runner.run('on the device', variables), 'on the device');

  const records = device.record?.loops ?? [];
  const ran = records.filter(({ deviceRuns }) => deviceRuns > 0);
  const variants = [...new Set(ran.flatMap(({ variant }) => variant ?? []))];
  const found = { name, variants, speedUp: null, detail: null };
  const [expected, actual] = [host.outputs.at(-1), device.outputs.at(-1)];
  if (!expected?.contents || !actual) throw new InputError('the program wrote no results');
  const [place, wanted, got] = compareOutputs(expected, actual, { tolerance, ignore: [] });
  if (place !== undefined) {
    const values = got ? ` is ${got.slice(1)}, and ${wanted?.slice(1)} on OpenMP` : '';
    return { ...found, verdict: 'differs', detail: `${place.replace(/ ?@@ ?/g, '')}${values}` };
  }
  if (ran.length === loops.length && records.every(({ hostRuns }) => hostRuns === 0))
    return { ...found, verdict: 'agrees', speedUp: secondsOf(host) / secondsOf(device) };
  const reasons = [
    ...records.map(({ reason }) => reason),
    ...loops.map((loop) => (loop.translated ? null : loop.reason)),
    device.record?.problem,
  ];
  return { ...found, verdict: 'stayed', detail: reasons.find(Boolean) ?? 'no reason was recorded' };
}

/** A driver that crashes or hangs on one program does not end the check. */
export async function checkProgram(program: CheckProgram, device: Device): Promise<CheckResult> {
  try {
    return await examine(program, device);
  } catch (error) {
    if (!(error instanceof InputError || error instanceof CompilerError)) throw error;
    const detail =
      error instanceof CompilerError
        ? 'it does not build'
        : error.message.replace('; --timeout sets it', '');
    return { name: program.name, verdict: 'failed', variants: [], speedUp: null, detail };
  }
}
