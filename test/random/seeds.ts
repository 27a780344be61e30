// What a seed stands for: a program, a compiler with its flags, and a device.
import type { RunOptions } from '../support/index.js';
import { constructProgram } from './constructs/program.js';
import { Dice } from './dice.js';
import { nestProgram } from './nests/program.js';
import type { RandomProgram } from './program.js';

export const DEVICES = {
  'oclgrind-cpu': { platform: 'oclgrind', processor: true },
  'oclgrind-gpu': { platform: 'oclgrind', discrete: true },
  installed: {},
  'installed-gpu': { discrete: true },
} as const satisfies Record<string, RunOptions>;
export type DeviceName = keyof typeof DEVICES;

export interface Trial {
  readonly seed: number;
  readonly program: RandomProgram;
  readonly compiler: string;
  readonly flags: readonly string[];
  readonly device: DeviceName;
  readonly options: RunOptions;
}

/** PoCL takes twenty times as long as Oclgrind to build a kernel, so it gets few seeds. */
function deviceOf(seed: number): DeviceName {
  if (seed % 50 === 0) return seed % 100 === 0 ? 'installed' : 'installed-gpu';
  return seed % 2 === 0 ? 'oclgrind-cpu' : 'oclgrind-gpu';
}

export function trialOf(
  seed: number,
  loops: number,
  device = deviceOf(seed),
  kind?: string,
): Trial {
  const dice = new Dice(seed);
  const hasNests = kind ? kind === 'nest' : seed % 3 === 0;
  const [compiler, strictAliasing] = [dice.pick(['cc', 'cc', 'clang']), dice.chance(75)];
  const vectorBytes = dice.pick([16, 32, 64] as const);
  // Oclgrind runs work-items one after another, so only its detector sees that they share storage.
  const findsRaces = dice.chance(hasNests ? 10 : 60);
  const env = {
    OMP_NUM_THREADS: String(dice.between(1, 5)),
    OMP2CL_REORDER: dice.pick(['always', 'auto']),
    ...(dice.chance(20) && { OMP2CL_SPLIT: dice.pick(['30', '50']) }),
    OCLGRIND_DATA_RACES: findsRaces ? '1' : '0',
    OCLGRIND_NUM_THREADS: '1',
    // Once LLVM has optimised a masked load, Oclgrind may read lanes that are off.
    ...(device === 'oclgrind-cpu' && { OCLGRIND_BUILD_OPTIONS: '-cl-opt-disable' }),
  };
  return {
    seed,
    program: hasNests
      ? nestProgram(dice, loops)
      : constructProgram(dice, loops, { strictAliasing, findsRaces }, kind),
    compiler,
    flags: ['-O0', '-ffp-contract=off', '-w', `-f${strictAliasing ? '' : 'no-'}strict-aliasing`],
    device,
    options: { ...DEVICES[device], ...(device === 'oclgrind-cpu' && { vectorBytes }), env },
  };
}
