// Measures whatever programs a folder of training data still lacks, saving after each one.

import { createHash } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { availableParallelism, cpus, loadavg } from 'node:os';
import { basename, join } from 'node:path';
import { automaticDevice, listDevices, type Device } from '../toolchain/devices.js';
import { CompilerError, InputError } from '../toolchain/system/errors.js';
import { packageFile, readInput } from '../toolchain/system/files.js';
import { prepareProgram, type Executable } from '../toolchain/program.js';
import { measureOffload, measureReorder, type Allowance, type Kernels } from './measure.js';
import {
  labelOf,
  readMeasurements,
  writeMeasurements,
  type Hardware,
  type Measurements,
} from './measurements.js';

export interface Training {
  /** The user's programs, one file each. */
  readonly programs: readonly string[];
  /** Whether to measure the shipped kernels too. */
  readonly corpus: boolean;
  /** Whether to measure native kernels even where a program would use a device. */
  readonly native: boolean;
  readonly flags: readonly string[];
  readonly folder: string;
  readonly budgetSeconds: number;
  readonly progress: (done: number, all: number, current: string) => void;
  readonly warn: (message: string) => void;
}

/** The OpenMP build that offloading has to beat. */
export const BASELINE_FLAGS = ['-O3', process.arch === 'x64' ? '-march=native' : '-mcpu=native'];
/** Accesses for each element in the reordering benchmark. */
const REUSES = [0.125, 0.5, 1, 2, 4, 16];

/** What measurements and models give as the device. */
const NATIVE_DEVICE = 'native kernels';

interface Task {
  /** What its rows hold as their program: a label, `@`, and a hash of the source and the flags. */
  readonly name: string;
  measure(allowance: Allowance): Promise<Partial<Measurements>>;
}

const nameOfDevice = ({ name, platform }: Device): string =>
  `${name} (${platform})`.replace(/\s+/g, ' ');

/** Undefined for native kernels. A folder that was begun on a device goes on with it. */
async function deviceToMeasure(earlier: Hardware | undefined): Promise<Device | undefined> {
  const list = await listDevices();
  const resumed = list.devices.find((it) => it.default && nameOfDevice(it) === earlier?.device);
  return resumed ?? automaticDevice(list);
}

function hardwareOf(device: Device | undefined): Hardware {
  return {
    host: `${cpus()[0]?.model.trim() ?? process.arch}, ${process.env.OMP_NUM_THREADS ?? availableParallelism()} threads`,
    kind: !device || device.type === 'cpu' ? 'cpu' : 'gpu',
    device: device ? nameOfDevice(device) : NATIVE_DEVICE,
  };
}

function tasksOf({ programs, corpus, flags }: Training, kernels: Kernels): Task[] {
  const nameOf = (label: string, path: string): string => {
    const hash = createHash('sha256')
      .update(readInput(path))
      .update(flags.join('\0'))
      .digest('hex');
    return `${label.replace(/[^\p{L}\p{N}./-]/gu, '_')}@${hash.slice(0, 6)}`;
  };
  const build = (path: string): Promise<Executable> =>
    prepareProgram({ sources: [path], flags: [...BASELINE_FLAGS, ...flags] });
  const offloadTask = (path: string): Task => {
    const name = nameOf(basename(path, '.c'), path);
    return {
      name,
      measure: async (allowance) => ({
        offload: await measureOffload(name, (await build(path)).command, kernels, allowance),
      }),
    };
  };
  if (!corpus) return programs.map(offloadTask);

  const folder = packageFile('training-data', 'kernels');
  const files = readdirSync(folder)
    .filter((file) => file.endsWith('.c'))
    .sort();
  const benchmark = packageFile('training-data', 'reorder.c');
  let built: Promise<Executable> | undefined;
  const reorderTask = (reuse: number): Task => {
    const name = nameOf(`reorder/${reuse}`, benchmark);
    const executable = async (): Promise<string> => (await (built ??= build(benchmark))).command[0];
    return {
      name,
      measure: async (allowance) => ({
        reorder: await measureReorder(name, await executable(), reuse, allowance),
      }),
    };
  };
  return [
    ...[...programs, ...files.map((file) => join(folder, file))].map(offloadTask),
    // Native kernels leave every array as it lies.
    ...(kernels === 'device' ? REUSES.map(reorderTask) : []),
  ];
}

/** Returns all that the folder then holds, and how many programs the budget did not reach. */
export async function train(training: Training): Promise<{ data: Measurements; left: number }> {
  const { folder, budgetSeconds, progress, warn } = training;
  const deadline = performance.now() + 1000 * budgetSeconds;
  const allowance = (): number => (deadline - performance.now()) / 1000;
  const earlier = readMeasurements(folder);
  const measured = new Set(
    [...(earlier?.offload ?? []), ...(earlier?.reorder ?? [])].map(({ program }) => program),
  );
  const plan = (kernels: Kernels): { all: Task[]; tasks: Task[] } => {
    const all = [...new Map(tasksOf(training, kernels).map((task) => [task.name, task])).values()];
    return { all, tasks: all.filter(({ name }) => !measured.has(name)) };
  };
  // Fitting alone needs no device, so data can be refitted on any machine.
  const left = plan(earlier?.hardware.device === NATIVE_DEVICE ? 'native' : 'device').tasks.length;
  if (earlier && (budgetSeconds === 0 || left === 0)) return { data: earlier, left };

  const isNative = training.native || earlier?.hardware.device === NATIVE_DEVICE;
  const device = isNative ? undefined : await deviceToMeasure(earlier?.hardware);
  const hardware = hardwareOf(device);
  const { all, tasks } = plan(device ? 'device' : 'native');
  if (earlier && JSON.stringify(earlier.hardware) !== JSON.stringify(hardware)) {
    const { device: other, host } = earlier.hardware;
    throw new InputError(
      `${folder} was measured on ${other} beside ${host}; give this machine another --data folder`,
    );
  }
  const [load = 0] = loadavg();
  if (load > availableParallelism() + 1)
    warn(`this machine is busy (load ${load.toFixed(1)}), which will distort the measurements`);
  let data = earlier ?? { hardware, offload: [], reorder: [] };
  for (const [index, task] of tasks.entries()) {
    if (allowance() <= 0) return { data, left: tasks.length - index };
    progress(all.length - tasks.length + index, all.length, labelOf(task.name));
    try {
      const { offload = [], reorder = [] } = await task.measure(allowance);
      if (offload.length + reorder.length === 0)
        warn(`${labelOf(task.name)} has no large loop that runs on ${hardware.device}`);
      data = {
        hardware,
        offload: [...data.offload, ...offload],
        reorder: [...data.reorder, ...reorder],
      };
    } catch (error) {
      if (!(error instanceof InputError || error instanceof CompilerError)) throw error;
      if (allowance() <= 0) return { data, left: tasks.length - index };
      warn(`${labelOf(task.name)} is left out: ${error.message || 'it does not compile'}`);
    }
    writeMeasurements(folder, data);
  }
  return { data, left: 0 };
}
