// Runs a loop with `inscan` reductions in three phases:
//
//   input    each work-item runs the input phase of a chunk, noting its running value each time
//   carry    one work-item turns the chunks' totals into their starting values
//   output   each work-item runs the scan phase of its chunk, from starting and running values
//
// The running values take one element of temporary memory for each iteration.

import { assign, forEach, holds, index, when, workItem } from '../../ir/build.js';
import { machine, type Kernel } from '../../ir/plan.js';
import type { Body, For, ScanRead } from '../../ir/statement.js';
import { rewriteBody } from '../../ir/traverse.js';
import { poly } from '../../symbolic/polynomial.js';
import { newVariable } from '../../symbolic/variable.js';
import { Accumulator, fieldArrays, targetCells } from './combining.js';
import { tripsOf } from './mapping.js';

export function scansOf(loop: For): ScanRead[] {
  return loop.body.filter((statement) => statement.kind === 'scanRead');
}

export function scanKernels(loop: For, groupSize: number): Kernel[] {
  const reads = scansOf(loop);
  const first = loop.body.findIndex(({ kind }) => kind === 'scanRead');
  const trips = tripsOf(loop);
  const longest = trips.ceilDiv(poly(machine.units).times(Math.max(4, groupSize))).max(1);
  const chunks = trips.ceilDiv(longest);
  const [length, chunk] = [newVariable('chunk_length', 'long'), newVariable('chunk', 'long')];
  const iteration = poly(loop.counter).minus(loop.from);
  const scans = reads.map((scan) => ({
    scan,
    sum: new Accumulator(scan.reduction),
    running: fieldArrays(scan.reduction, 'temporary', '_running', trips)(iteration),
    carried: fieldArrays(scan.reduction, 'temporary', '_carried', chunks)(chunk),
  }));

  const overChunk = (name: string, before: Body, body: Body, after: Body): Kernel => {
    const from = loop.from.plus(poly(chunk).times(length));
    const run = { ...loop, from, to: from.plus(length).min(loop.to), body };
    const whole = [
      assign(chunk, workItem('global_id')),
      assign(length, index(longest)),
      ...when(holds(from, '<', loop.to), [...before, run, ...after]),
    ];
    return { name, body: whole, groups: [chunks.ceilDiv(groupSize)], groupSize: [groupSize] };
  };
  const noting = (inclusive: boolean): Body =>
    scans.flatMap(({ scan, sum, running }) =>
      scan.inclusive === inclusive ? sum.store(running) : [],
    );
  const inputPhase = rewriteBody(loop.body.slice(0, first), (statement) => {
    if (statement.kind !== 'reduce') return statement;
    const own = scans.find(({ scan }) => scan.reduction === statement.reduction);
    return own ? own.sum.absorb(statement.values) : statement;
  });
  const input = overChunk(
    'input',
    scans.flatMap(({ sum }) => sum.reset()),
    [...noting(false), ...inputPhase, ...noting(true)],
    scans.flatMap(({ sum, carried }) => sum.store(carried)),
  );

  const carrying = scans.flatMap(({ scan: { reduction }, sum, carried }) => {
    const total = new Accumulator(reduction, '_chunk');
    const step = [...total.load(carried), ...sum.store(carried), ...sum.absorb(total.values)];
    const target = targetCells(reduction, 0);
    return [...sum.load(target), forEach(chunk, 0, chunks, step), ...sum.store(target)];
  });
  const carry: Kernel = { name: 'carry', body: carrying, groups: [poly(1)], groupSize: [1] };

  const reading = scans.flatMap(({ scan, sum, running, carried }) => {
    const { values } = sum;
    const results = scan.variables.flatMap((variable, at) => {
      const value = values[at];
      return value ? assign(variable, value) : [];
    });
    return [...sum.load(carried), ...sum.absorbFrom(running), ...results];
  });
  const scanPhase = loop.body.slice(first + reads.length);
  return [input, carry, overChunk('output', [], [...reading, ...scanPhase], [])];
}
