// `cc --reasons` and `cc --sarif`.
import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { workspace } from './workspace.js';

const loop = (name: string, statement: string) => `#include <stdlib.h>
int next(int); void ${name}(int n, int *a) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) ${statement};
}
`;

interface Place {
  physicalLocation: { artifactLocation: { uri: string }; region: Record<string, number> };
}
interface Run {
  tool: { driver: { rules: { id: string }[] } };
  results: { ruleId: string; level: string; locations: Place[]; relatedLocations: Place[] }[];
}

function resultsIn(text: string): string[] {
  const { version, runs } = JSON.parse(text) as { version: string; runs: Run[] };
  const [{ tool, results }] = runs as [Run];
  expect(version).toBe('2.1.0');
  expect(new Set(tool.driver.rules.map(({ id }) => id))).toEqual(
    new Set(results.map((it) => it.ruleId)),
  );
  const placeOf = ({ physicalLocation: { artifactLocation, region } }: Place) =>
    `${artifactLocation.uri}:${region.startLine}:${region.startColumn}`;
  return results.map(({ level, ruleId, locations, relatedLocations }) =>
    [level, ruleId, ...[...locations, ...relatedLocations].map(placeOf)].join(' '),
  );
}

const heads = (stderr: string) =>
  stderr.split('\n').filter((line) => /^\w.*: (warning|note: this)/.test(line));

test('reasons and races read as a compiler writes them, from the cache too', async () => {
  const source = loop('f', 'a[i] = rand()') + loop('g', 'a[i + 1] = a[i]');
  const { attempt, quietly } = workspace({ 'a.c': source });
  await quietly('omp2cl cc -fopenmp -S a.c');
  const first = await attempt('omp2cl cc --reasons -fopenmp -S a.c');
  expect(heads(first.stderr)).toEqual([
    'a.c:3:1: warning: this loop stays on OpenMP [unknown-call]',
    expect.stringMatching(/^a\.c:9:31: warning: data race: .* `a`/),
  ]);
  expect(first.stderr).toContain('a.c:4:38: note: calls `rand`');
  expect(await attempt('omp2cl cc --reasons -fopenmp -S a.c')).toEqual(first);
});

test('jobs share one log, which follows edits and the link', async () => {
  const { attempt, quietly, read, write, path } = workspace({
    '.git/HEAD': '',
    'src/é #1.c': loop('f', 'a[i] = rand()'),
    'src/race.c': loop('g', 'a[0] = i'),
    'src/waits.c': loop('h', 'a[i] = next(i)'),
    'src/next.c': 'int next(int i) { return i + 1; }\nint main(void) {}',
  });
  const cc = ['omp2cl-cc', '--no-native', '--sarif', 'out/log.sarif', '-fopenmp'];
  const logged = () => resultsIn(read('out/log.sarif'));
  await Promise.all(
    ['waits', 'é #1', 'race', 'next'].map((it) => quietly([...cc, '-c', `src/${it}.c`])),
  );
  expect(logged()).toEqual([
    'note unknown-call src/%C3%A9%20%231.c:3:1 src/%C3%A9%20%231.c:4:38',
    'warning data-race src/race.c:4:31 src/race.c:3:1',
    'note unknown-call src/waits.c:3:1 src/waits.c:4:38',
  ]);

  const { stderr } = await attempt([...cc, '--reasons', 'waits.o', 'next.o']);
  expect(stderr).toBe('src/waits.c:3:1: note: this loop is translated at link time\n');
  expect(logged()).toHaveLength(2);
  write('src/race.c', 'int serial;');
  rmSync(path('src/é #1.c'));
  await quietly([...cc, '-c', 'src/race.c']);
  expect(logged()).toEqual([]);

  expect(await attempt('omp2cl-cc --sarif src/next.c -fopenmp -c src/race.c')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^omp2cl: error: src\/next\.c is not a SARIF log.*\n$/),
  });
  expect(read('src/next.c')).toContain('int next');
});
