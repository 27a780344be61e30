// Translated programs on drivers that behave as real ones do. scenarios.test.ts has more of these.
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import type { DeviceList } from '../../src/toolchain/devices.js';
import { readRecord } from '../../src/toolchain/record.js';
import { buildFile, buildText, omp2cl, projectRoot, scratch } from '../support/index.js';
import { layerVariables } from '../support/layer.js';
import type { CheckOptions, Program } from '../support/program.js';
import type { Quirks } from '../support/quirks.js';

async function recorded(program: Program, options: CheckOptions) {
  const path = join(scratch(), 'record');
  const result = await program.check({ ...options, env: { ...options.env, OMP2CL_RECORD: path } });
  return { ...result, loops: readRecord(path)?.loops ?? [] };
}

describe('an integrated GPU', () => {
  it.each(['adjacent-arrays', 'constant-table'])('shares the memory of %s', async (name) => {
    const program = await buildFile(`drivers/${name}.c`);
    expect(await program.check({ integrated: true })).toMatchObject({ moved: 0, stderr: '' });
  });

  it('leaves a loop on OpenMP that reaches its output through a second mapping', async () => {
    const program = await buildFile('same-answer/second-mapping.c');
    await program.check({ integrated: true, offload: 'always', quirks: { caches: 'later' } });
  });

  it('keeps no buffer over a block that is freed after its results were read', async () => {
    const program = await buildText(`#include <stdio.h>
      #include <stdlib.h>
      int main(void) {
        for (int n = 1 << 20; n > 1 << 17; n /= 2) {
          int *a = calloc(n, 64);
          #pragma omp parallel for
          for (int i = 0; i < n; i++) a[i] += i;
          printf("%d\\n", a[n - 1]);
          free(a);
        }
      }`);
    expect(await program.check({ integrated: true })).toMatchObject({ launches: 3, moved: 0 });
  });
});

describe('a device with inexact floats', async () => {
  const source = join(projectRoot, 'test/runtime/floats.c');
  const program = await buildFile(source);
  const [discrete, env] = [true, { OMP2CL_FLOATS: 'inexact' }];

  it.each([{ discrete }, {}])('divides and takes roots exactly: %j', async (device) => {
    await program.check({ ...device, quirks: { roughDivision: true } });
  });

  it('uses its own division where that is allowed', async () => {
    const exact = await program.check({ discrete });
    const rough = await program.run({ discrete, env, quirks: { roughDivision: true } });
    expect(rough).toMatchObject({ status: 0, launches: 2 });
    expect(rough.stdout).not.toBe(exact.stdout);
  });

  it('runs only the loop over doubles if it has no subnormal floats', async () => {
    const quirks = { noSubnormals: true };
    const { loops } = await recorded(program, { discrete, quirks, offload: 'always' });
    expect(loops.map(({ deviceRuns }) => deviceRuns)).toEqual([0, 1]);
    expect(loops[0]?.reason).toContain('OMP2CL_FLOATS=inexact');
    expect(await program.run({ discrete, quirks, env })).toMatchObject({ status: 0, launches: 2 });
  });

  it('runs both under -ffast-math', async () => {
    const fast = await buildFile(source, { flags: ['-ffast-math'] });
    const quirks = { noSubnormals: true, roughDivision: true };
    expect(await fast.run({ discrete, quirks })).toMatchObject({ status: 0, launches: 2 });
  });
});

it('runs variants for GPUs in groups of 32', async () => {
  const program = await buildText(`#include <stdio.h>
    static int a[5000];
    int main(void) {
      long sum = 0;
      #pragma omp parallel for
      for (int i = 0; i < 5000; i++) a[i] = i * i;
      puts("filled");
      #pragma omp parallel for reduction(+ : sum)
      for (int i = 0; i < 5000; i++) sum += a[4999 - i];
      printf("%ld\\n", sum);
    }`);
  const { loops } = await recorded(program, { discrete: true, quirks: { largestGroup: 32 } });
  expect(loops.map(({ variant }) => variant)).toEqual(['plain_gpu', 'narrow_gpu']);
});

describe('the default device', () => {
  async function listed(quirks: Quirks, env: Record<string, string> = {}) {
    const count = (quirks.devices?.split(' ').length ?? 2) / 2;
    const { stdout } = await omp2cl(['devices', '--json'], {
      env: {
        ...layerVariables({ quirks }, join(scratch(), 'counters')),
        POCL_DEVICES: Array(count).fill('basic').join(' '),
        ...env,
      },
    });
    return JSON.parse(stdout) as DeviceList;
  }

  const chosen = async (quirks: Quirks, rank: number) =>
    (await listed(quirks, { SLURM_LOCALID: `${rank}` })).devices.findIndex((each) => each.default);

  it('is the most capable that can be used, and ranks take its equals in turn', async () => {
    const devices = 'cpu 64 integrated 96 broken 99 discrete 8 discrete 40 discrete 40';
    const choices = [];
    for (const rank of [0, 1, 2]) choices.push(await chosen({ devices }, rank));
    expect(choices).toEqual([4, 5, 4]);
  });

  it('is not taken in turn with a second listing of itself', async () => {
    expect(await chosen({ devices: 'discrete 40', listsTwice: true }, 1)).toBe(0);
  });

  it('is none if no device can be used, and traits are listed', async () => {
    expect(await listed({ devices: 'broken 8', roughDivision: true })).toMatchObject({
      devices: [{ default: false, exactDivision: false, subnormals: true }],
      problem: expect.stringContaining('it has no compiler'),
    });
  });
});
