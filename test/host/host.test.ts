// The code around kernels: inspectors of the bytes that loops touch, and the edits to the user's file.
// Oclgrind reports any access outside the buffers that an inspector asked for.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { buildFile, execute, omp2cl, scratch, type Program } from '../support/index.js';

const simulated = { platform: 'oclgrind', discrete: true } as const;
const pathOf = (name: string) => join(import.meta.dirname, 'programs', name);

async function loopsLeft(program: Program) {
  const loops = await program.explain();
  return loops.filter((loop) => !loop.translated).map((loop) => loop['reasonId']);
}

describe('inspectors', () => {
  test('follow tables, structs, lists and strings', async () => {
    const program = await buildFile(pathOf('tables.c'));
    expect(await loopsLeft(program)).toEqual([]);
    await program.check(simulated);
  });

  test('are refused where the loop changes its own pointers', async () => {
    const cwd = scratch({
      'main.c': `void pick(int n, const float *x, int **ends) {
        #pragma omp parallel for
        for (int i = 0; i < n; i++)
          for (int j = 0; j < n; j++) if (x[j] > x[i]) *ends[i]++ = j;
      }`,
    });
    const { stdout } = await omp2cl(['explain', '--json', 'main.c'], { cwd });
    expect(JSON.parse(stdout).loops).toMatchObject([
      { reasonId: 'unknown-extent', reason: expect.stringContaining('elements of `ends`') },
    ]);
  });

  test('bound guards, walks and searches, and read nothing past an array', async () => {
    const program = await buildFile(pathOf('edges.c'), { flags: ['-march=native'] });
    expect(await loopsLeft(program)).toEqual([]);
    await program.check(simulated);
  });
});

describe('sites', () => {
  test('go wherever a pragma can', async () => {
    const program = await buildFile(pathOf('places.c'));
    expect(await loopsLeft(program)).toEqual([]);
    await program.check({ discrete: true });
  });

  test.for(['gcc', 'clang'])('go into headers and macros, with %s', async (compiler) => {
    const flags = ['-Wall', '-Wextra', '-Werror'];
    const program = await buildFile(pathOf('unfolded.c'), { compiler, flags });
    expect((await program.check(simulated)).launches).toBeGreaterThanOrEqual(7);
    expect(await loopsLeft(program)).toEqual([]);
  });
});

describe('generated code', () => {
  const warnings = `-Wall -Wextra -Wpedantic -Werror -Wshadow -Wconversion -Wcast-qual -Wundef -Wvla
    -Wmissing-prototypes -Wdouble-promotion -Wfloat-equal -Wredundant-decls -Wunused-macros`;
  const flags = ['-O2', '-fopenmp', '-Dsize=3', '-Dv=1', ...warnings.split(/\s+/)];

  test.for([
    ['gcc', '-std=c89'],
    ['clang', '-std=c89'],
    ['clang', '-std=c11', '-Weverything', '-Wno-padded', '-Wno-comma'],
  ])('adds no warning with %s %s', async ([compiler = '', ...more]) => {
    const options = { cwd: scratch(), env: { OMP2CL_CC: compiler } };
    const [source, all] = [pathOf('c89.c'), [...flags, ...more]];
    const compiled = await omp2cl(['cc', '--strict', ...all, '-S', source], options);
    expect(compiled).toMatchObject({ status: 0, stderr: '' });

    await omp2cl(['translate', source, '-o', 'out.c', '--', ...all], options);
    const checked = await execute(compiler, [...all, '-fsyntax-only', 'out.c'], options);
    expect(checked).toMatchObject({ status: 0, stderr: '' });
  });

  test.runIf(process.arch === 'x64').for(['gcc', 'clang'])(
    'keeps short loops within a cache line with %s, unless told otherwise',
    async (compiler) => {
      const options = { cwd: scratch(), env: { OMP2CL_CC: compiler } };
      const alignments = async (...more: string[]) => {
        // The constants of native kernels are aligned too.
        const own = ['cc', '--no-native'];
        await omp2cl([...own, ...flags, ...more, '-S', pathOf('c89.c'), '-o', 'out.s'], options);
        return readFileSync(join(options.cwd, 'out.s'), 'utf8').match(/\.p2align\s+5\b/g) ?? [];
      };
      expect(await alignments()).not.toEqual([]);
      expect(await alignments('-falign-loops=8')).toEqual([]);
    },
  );
});

// Oclgrind cannot show this: PoCL went wrong when a barrier stood inside the branch for a plane.
test('a tiled stencil stays inside its array on the installed device', async () => {
  const program = await buildFile(pathOf('planes.c'));
  const { stderr } = await program.check({ discrete: true, env: { OMP2CL_LOG: 'summary' } });
  expect(stderr).toContain('gpu_staged');
});
