// The dependence tests take the rows behind a table of pointers not to overlap. This checks it at run
// time, in one pass: from each row to the next, addresses must all rise or all fall by a row's width.

import { and, assign, constant, forEach, holds, index, load, not } from '../../ir/build.js';
import { or, place, read, TRUE, when } from '../../ir/build.js';
import type { Body, For } from '../../ir/statement.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, newVariable } from '../../symbolic/variable.js';
import type { Scope } from '../scope.js';
import type { Case } from './cases.js';
import { coveredRange, hullOf, rangeOf } from './coverage.js';

const POINTER_BYTES = 8;

/** For all the accesses to one indirect memory. Undefined unless they go through the same tables. */
export function rowCheckOf(sites: readonly Case[], periods: For, scope: Scope): Body | undefined {
  const tables = sites[0]?.path.map(({ memory }) => memory) ?? [];
  const isAlike = ({ path }: Case): boolean =>
    path.length === tables.length &&
    path.every(
      ({ memory, offset }, at) => memory === tables[at] && offset.dividedExactly(POINTER_BYTES),
    );
  if (tables[0]?.kind !== 'host' || !sites.every(isAlike)) return undefined;
  const columns = sites.flatMap((site) => {
    const range = rangeOf(site, site.column, scope);
    return range ? { ...range, high: range.high.plus(bytesOf(site.access.type)) } : [];
  });
  const span = columns.length === sites.length ? hullOf(columns) : undefined;
  if (!span) return undefined;
  const width = span.high.minus(span.low);

  const previous = newVariable('previous_row', 'long');
  const [rises, falls] = [newVariable('rises', 'bool'), newVariable('falls', 'bool')];
  const walk = (level: number, start: Polynomial): Body | undefined => {
    const table = tables[level];
    if (!table) {
      const step = start.minus(previous);
      return [
        ...when(holds(previous, '!=', 0), [
          assign(rises, and(read(rises), holds(step, '>=', width))),
          assign(falls, and(read(falls), holds(step.negated(), '>=', width))),
        ]),
        assign(previous, index(start)),
      ];
    }
    const entryOf = ({ path }: Case): Polynomial =>
      path[level]?.offset.dividedExactly(POINTER_BYTES) ?? poly(0);
    const entries = coveredRange(sites, entryOf, periods, scope);
    const [entry, row] = [newVariable('entry', 'long'), newVariable('row', 'long')];
    const inner = walk(level + 1, poly(row));
    const pointer = load(place(table, poly(entry).times(POINTER_BYTES).plus(start), 'long'));
    if (!entries || !inner) return undefined;
    return [forEach(entry, entries.low, entries.high.plus(1), [assign(row, pointer), ...inner])];
  };
  const loops = walk(0, poly(0));
  return (
    loops && [
      assign(previous, constant('long', 0)),
      assign(rises, TRUE),
      assign(falls, TRUE),
      ...loops,
      ...when(not(or(read(rises), read(falls))), [{ kind: 'trap' }]),
    ]
  );
}
