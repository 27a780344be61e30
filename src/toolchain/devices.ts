// Lists OpenCL devices by asking the C runtime, so the answer is the one that programs get.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { outputOf, runCompiler, userCompiler } from './compiler.js';
import { InputError } from './system/errors.js';
import { scratchFolder } from './system/files.js';
import { RUNTIME_LIBRARIES, runtimeObject } from './runtime-object.js';
import { versioned } from './runtime-source.js';

export interface Device {
  /** What OMP2CL_DEVICE takes. */
  readonly index: number;
  readonly name: string;
  readonly platform: string;
  readonly type: string;
  readonly version: string;
  readonly units: number;
  /** In bytes. */
  readonly memory: number;
  /** Whether it works on the host's memory in place. */
  readonly sharedMemory: boolean;
  readonly fp64: boolean;
  /** Whether it rounds quotients and square roots of floats correctly, and has subnormal floats. */
  readonly exactDivision: boolean;
  readonly subnormals: boolean;
  /** The most work-items in a group, and the bytes of local memory that a group may use. */
  readonly groupSize: number;
  readonly localMemory: number;
  readonly default: boolean;
  /** Why it cannot run kernels. */
  readonly unusable: string | null;
}

export interface DeviceList {
  readonly devices: readonly Device[];
  /** Why no device is the default. */
  readonly problem: string | null;
}

const LIST = versioned('omp2cl_list_devices');
const LISTER = `void ${LIST}(void);\nint main(void) { ${LIST}(); return 0; }\n`;
const PATIENCE_MS = 60_000;

export async function listDevices(): Promise<DeviceList> {
  const compiler = userCompiler();
  const lister = join(scratchFolder(), 'list-devices');
  writeFileSync(`${lister}.c`, LISTER);
  const inputs = [`${lister}.c`, runtimeObject(compiler, []), ...RUNTIME_LIBRARIES];
  outputOf(runCompiler(compiler, ['-fopenmp', ...inputs, '-o', lister]));
  const result = await execa(lister, { reject: false, stderr: 'inherit', timeout: PATIENCE_MS });
  // Drivers may print to standard output as they load.
  const start = result.stdout.search(/\{\s*"devices"/);
  if (result.failed || start < 0) {
    const ending = result.timedOut
      ? 'hung'
      : `ended with ${result.signal ?? `status ${result.exitCode}`}`;
    throw new InputError(`the search for OpenCL devices ${ending}; a driver may be broken`);
  }
  return JSON.parse(result.stdout.slice(start)) as DeviceList;
}

/**
 * The device that a program would use of its own accord. Otherwise it runs native kernels, as it does
 * rather than use a CPU device that OMP2CL_DEVICE does not select.
 */
export function automaticDevice({ devices, problem }: DeviceList): Device | undefined {
  const device = devices.find((each) => each.default);
  const isSelected = Boolean(process.env.OMP2CL_DEVICE);
  if (isSelected && !device)
    throw new InputError(`${problem ?? 'no OpenCL device'}; see \`omp2cl devices\``);
  return isSelected || device?.type !== 'cpu' ? device : undefined;
}
