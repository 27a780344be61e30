// A fault in a stage costs only what that stage was working on, and the user hears of it.
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { analyseHost, planResidency } from '../src/analysis/residency/plan.js';
import { translateUnit } from '../src/pipeline.js';
import { fuse } from '../src/schedule/fusion/fuse.js';
import { planLaunch } from '../src/schedule/host/launch.js';
import { loadUnit } from '../src/toolchain/translator.js';
import { scratch } from './support/index.js';

vi.mock('../src/analysis/residency/plan.js', { spy: true });
vi.mock('../src/schedule/fusion/fuse.js', { spy: true });
vi.mock('../src/schedule/host/launch.js', { spy: true });
afterEach(() => void vi.unstubAllEnvs());

const SOURCE = `double a[4096], b[4096];
void f(int n) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) a[i] = i;
#pragma omp parallel for
  for (int i = 0; i < n; i++) b[i] = a[i];
}
`;

function translateWithFaultIn(stage?: (...args: never[]) => unknown) {
  // The audit would fail this file for the fault.
  vi.stubEnv('OMP2CL_AUDIT', '');
  if (stage)
    vi.mocked(stage).mockImplementationOnce(() => {
      throw new Error('planted');
    });
  const { loops, faults, output } = translateUnit(
    loadUnit(join(scratch({ 'main.c': SOURCE }), 'main.c')),
  );
  return {
    loops: loops.map((loop) => loop.translated || loop.reasonId),
    faults: faults.map(
      (fault) => /main\.c(.*), through a fault in omp2cl: planted$/.exec(fault)?.[1],
    ),
    fused: output.includes('fused loops'),
    resident: output.includes('OMP2CL_LOOP_INSTRUMENTED'),
  };
}

const WHOLE = { loops: [true, true], faults: [], fused: true, resident: true };
const COPIES = { faults: [': data will not stay on the device between loops'], resident: false };

test.each([
  ['no stage', undefined, {}],
  ['planning', planLaunch, { loops: ['internal-error', true], fused: false }],
  ['fusion', fuse, { faults: [':5: this loop is not fused'], fused: false }],
  ['host analysis', analyseHost, { ...COPIES, fused: false }],
  ['residency', planResidency, COPIES],
])('a fault in %s', (_, stage, lost) => {
  expect(translateWithFaultIn(stage)).toEqual({ ...WHOLE, ...lost });
});
