// Runs a loop over sparse rows from a copy of the matrix in which neighbouring rows read neighbouring
// memory:
//
//   for (k = start[i]; k < start[i + 1]; k++)      for (each entry of row i in the copy)
//     sum += a[k] * x[col[k]];          becomes      sum += a'[cell] * x[col'[cell]];
//                                                  the rest of the row as before
//
// Kernels make the copy, and the runtime runs them again only when what they read has changed. It
// pays only if the matrix is reused and suits the format, which is for the tuner to find out.

import { Scope } from '../../analysis/scope.js';
import { samePlace } from '../../analysis/speculation.js';
import { forEach, load, read, store } from '../../ir/build.js';
import type { ParallelLoop } from '../../ir/loop.js';
import type { Strategy, Variant } from '../../ir/plan.js';
import type { Body, For } from '../../ir/statement.js';
import { rewriteValues } from '../../ir/traverse.js';
import { substitute } from '../../ir/uses.js';
import { spread } from '../kernels/plain.js';
import { promoteRegisters, withRegistersAround } from '../loops/promote.js';
import { Hybrid } from './hybrid.js';
import { blocksOf, DIAGONALS, Patterns, type TileShape } from './patterns.js';
import { sparseRowOf, type SparseRow } from './rows.js';
import { slicedEll } from './sliced-ell.js';
import type { Entry, Format } from './slices.js';

const BLOCK_SIDES = [2, 3, 4, 5];

/** The formats that a row allows, by the names that tuning files use. */
function formatsOf(row: SparseRow): ReadonlyMap<string, (root: For) => Format> {
  const { column } = row;
  const formats = new Map<string, (root: For) => Format>([
    ['sliced', (root) => slicedEll(root, row)],
    ['hybrid', (root) => new Hybrid(root, row)],
  ]);
  if (!column) return formats;
  const tiled = (shape: TileShape) => (root: For) => new Patterns(root, row, column, shape);
  formats.set('diagonal', tiled(DIAGONALS));
  for (const side of BLOCK_SIDES) formats.set(`blocked${side}`, tiled(blocksOf(side)));
  return formats;
}

/** The strategy, with the knob `sparseFormat` for loops over sparse rows. */
export function withSparseFormats(strategy: Strategy): Strategy {
  return {
    device: strategy.device,
    knobs(loop) {
      const row = sparseRowOf(loop.root);
      const own = row ? [{ name: 'sparseFormat', values: ['none', ...formatsOf(row).keys()] }] : [];
      return [...strategy.knobs(loop), ...own];
    },
    plan(loop, { sparseFormat = 'none', ...settings }, neighbours) {
      if (sparseFormat === 'none') return strategy.plan(loop, settings, neighbours);
      const [name, row] = [String(sparseFormat), sparseRowOf(loop.root)];
      const format = row && formatsOf(row).get(name);
      return format
        ? [repackedVariant(loop, row, name, format)]
        : { illegal: `the loop has no sparse rows for the format ${name}` };
    },
  };
}

function repackedVariant(
  loop: ParallelLoop,
  row: SparseRow,
  name: string,
  formatOf: (root: For) => Format,
): Variant {
  const { root: launched, scope } = Scope.ofLaunch(loop);
  const root = { ...launched, body: row.body };
  const format = formatOf(root);
  const { slices, overflow } = format;
  const { entries, bounds, streams, column } = row;
  const atRank = (body: Body, { rank }: Entry): Body =>
    substitute(body, (each) => (each === entries.counter ? entries.from.plus(rank) : undefined));

  const measuring = [...format.measure, store(slices.start(slices.slice), read(slices.steps))];
  const copying = (entry: Entry): Body =>
    atRank(
      slices.copies.map(({ stream, at }) => store(at(entry.cell), stream)),
      entry,
    );
  const filling = [
    ...bounds,
    ...slices.locateRow(),
    ...format.walk(copying),
    ...(overflow?.walk(copying) ?? []),
  ];
  const repacking = [
    spread('measure', forEach(slices.slice, 0, slices.count, measuring)),
    slices.placingKernel(),
    ...format.tabulate,
    ...(slices.copies.length > 0 ? [spread('fill', { ...root, body: filling })] : []),
  ];

  // Registers are chosen for the row as a whole, since no piece of it is sure to run.
  const promoted = withRegistersAround(entries, scope.inside(root));
  const atEntry = (entry: Entry): Body => {
    const fromCopy = rewriteValues(promoted.loop.body, (node) => {
      if (node.kind !== 'load') return node;
      const copy = slices.copies.find(({ stream }) => samePlace(node, stream));
      if (copy) return load(copy.at(entry.cell));
      return column && samePlace(node, column) ? (entry.column ?? node) : node;
    });
    return atRank(fromCopy, entry);
  };
  const at = root.body.indexOf(entries);
  const before = [...root.body.slice(0, at), ...promoted.before];
  const rest = { ...promoted.loop, from: entries.from.plus(slices.packed) };
  const after = [rest, ...promoted.after, ...root.body.slice(at + 1)];
  const tidied = (body: Body): Body => promoteRegisters(body, scope.inside(root));
  const run = overflow
    ? overflow.kernel({ before: tidied(before), atEntry, after: tidied(after) })
    : spread('run', {
        ...root,
        body: tidied([...before, ...slices.locateRow(), ...format.walk(atEntry), ...after]),
      });

  const arrays = [...new Set(streams.map(({ memory }) => memory.name))].join(', ');
  return {
    name: `gpu_${name}`,
    device: 'gpu',
    steps: [{ rewrite: 'repack', detail: `${arrays} as ${format.description}` }],
    conditions: scope.conditions,
    distinct: true,
    layouts: [],
    kernels: [...repacking.map((kernel) => ({ ...kernel, repacks: true })), run],
  };
}
