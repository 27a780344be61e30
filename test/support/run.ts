// Runs a built program, or omp2cl itself, in surroundings that the test controls.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { kernelCache, lastingCache, projectRoot, scratch } from './folders.js';
import { layerVariables, readTraffic, type Device, type Traffic } from './layer.js';
import { warmerSocket } from './warmer.js';

export const launcher = join(projectRoot, 'bin', 'omp2cl.js');

export interface RunOptions extends Device {
  /** OMP2CL_OFFLOAD. The default, `mandatory`, makes a silent fallback fail the test. */
  readonly offload?: 'auto' | 'never' | 'always' | 'mandatory' | 'native';
  /** The OpenCL implementation: the installed ones, the Oclgrind simulator, or none at all. */
  readonly platform?: 'installed' | 'oclgrind' | 'none';
  /** XDG_CACHE_HOME. By default a new folder, so that no run remembers another. */
  readonly cache?: string;
  readonly env?: Readonly<Record<string, string>>;
  readonly args?: readonly string[];
  readonly input?: string;
  readonly cwd?: string;
  readonly timeoutSeconds?: number;
}

export interface Finished {
  /** The exit status, or the name of the signal that ended the process. */
  readonly status: number | string;
  readonly stdout: string;
  readonly stderr: string;
}

export interface Run extends Finished, Traffic {
  /** What Oclgrind said about races and bad accesses; empty on other platforms. */
  readonly complaints: string;
}

/** The caller's environment without the settings that would steer omp2cl. */
function neutralEnvironment() {
  const inherited = Object.entries(process.env).filter(
    ([name]) => name === 'OMP2CL_AUDIT' || !name.startsWith('OMP2CL_'),
  );
  return {
    ...Object.fromEntries(inherited),
    POCL_CACHE_DIR: kernelCache,
    // Spinning threads make tests crawl when several run at once.
    OMP_WAIT_POLICY: 'passive',
  };
}

type Surroundings = Pick<RunOptions, 'env' | 'input' | 'cwd' | 'timeoutSeconds'>;

/** Runs any command to its end, whatever its status. */
export async function execute(
  command: string,
  args: readonly string[],
  options: Surroundings = {},
): Promise<Finished> {
  const result = await execa(command, args, {
    env: { ...neutralEnvironment(), XDG_CACHE_HOME: lastingCache, ...options.env },
    extendEnv: false,
    cwd: options.cwd,
    input: options.input ?? '',
    timeout: (options.timeoutSeconds ?? 400) * 1000,
    stripFinalNewline: false,
    reject: false,
  });
  const status = result.exitCode ?? result.signal ?? result.code ?? 'unknown';
  return {
    status: result.timedOut ? 'timeout' : status,
    stdout: result.stdout,
    stderr: result.stderr,
  };
}

export function omp2cl(args: readonly string[], options: Surroundings = {}) {
  return execute(process.execPath, [launcher, ...args], options);
}

function oclgrindVariables(folder: string) {
  const library = ['/usr/lib/oclgrind', '/usr/lib', '/usr/local/lib']
    .map((place) => join(place, 'liboclgrind-rt-icd.so'))
    .find((path) => existsSync(path));
  if (!library) throw new Error('Oclgrind is not installed (Debian: apt install oclgrind)');
  writeFileSync(join(folder, 'simulator.icd'), `${library}\n`);
  return {
    OCL_ICD_VENDORS: join(folder, 'simulator.icd'),
    OCLGRIND_LOG: join(folder, 'complaints'),
    OCLGRIND_DATA_RACES: '1',
  };
}

/** Runs a program above the test layer, and returns what it printed and asked of the device. */
export async function run(binary: string, options: RunOptions = {}): Promise<Run> {
  const folder = scratch({ complaints: '' });
  const counters = join(folder, 'counters');
  const finished = await execute(binary, options.args ?? [], {
    ...options,
    cwd: options.cwd ?? folder,
    env: {
      OMP2CL_OFFLOAD: options.offload ?? 'mandatory',
      XDG_CACHE_HOME: options.cache ?? folder,
      ...layerVariables(options, counters),
      ...((options.platform ?? 'installed') === 'installed' && {
        TEST_LAYER_WARMER: warmerSocket(),
      }),
      ...(options.platform === 'oclgrind' && oclgrindVariables(folder)),
      ...(options.platform === 'none' && { OCL_ICD_VENDORS: join(folder, 'absent.icd') }),
      ...options.env,
    },
  });
  const complaints = readFileSync(join(folder, 'complaints'), 'utf8').trim();
  return { ...finished, ...readTraffic(counters), complaints };
}
