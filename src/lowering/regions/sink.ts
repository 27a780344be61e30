// Moves the serial loops of a region inside its parallel ones, where no dependence leads from one
// parallel iteration to another. Each iteration then repeats the scalar statements for itself.
//
//     for (i ...)                                parallel for (j ...)
//       omp for (j) a[i][j] += a[i-1][j];  ==>     for (i ...) a[i][j] += a[i-1][j];

import { privatisedBy, whyNotSeparable } from '../../analysis/dependence.js';
import { exposedVariables } from '../../analysis/liveness.js';
import { and, forEach, holds, TRUE, when } from '../../ir/build.js';
import { isProgramData, type Memory } from '../../ir/memory.js';
import { isIllegal, type Illegal } from '../../ir/plan.js';
import type { Body, For, Statement } from '../../ir/statement.js';
import { mapBodies } from '../../ir/traverse.js';
import { memoriesWritten, substitute, variablesWritten } from '../../ir/uses.js';
import { poly } from '../../symbolic/polynomial.js';
import { newVariable, type Variable } from '../../symbolic/variable.js';
import type { Workspace } from '../normalise/workspace.js';
import { findCarrier, scopeOf } from '../sharing/independence.js';
import {
  nameOf,
  parallelNest,
  worksharingLoopsIn,
  type ParallelForm,
  type PlacedLoop,
} from './serial-form.js';

/** A loop over so few components gives way to the one inside it. */
const FEW_TRIPS = 8n;

/** One loop from each worksharing nest. Their iterations with equal counters become one. */
type Dimension = readonly PlacedLoop[];

export function withSerialLoopInside(body: Body, workspace: Workspace): ParallelForm | Illegal {
  const written = worksharingLoopsIn(body, scopeOf(workspace));
  const longer = written.map(longestWithin);
  const along = (dimensions: readonly Dimension[]): For | Illegal =>
    workspace.tentatively(() => alongDimensions(body, dimensions, workspace));
  const differs = longer.some((each, at) => each !== written[at]);
  let [outer, root] = [longer, along([longer])];
  if (differs && isIllegal(root)) [outer, root] = [written, along([written])];
  if (isIllegal(root)) return root;

  // A GPU needs the further dimensions that each loop had by itself.
  let [dimensions, collapsed]: [Dimension[], For] = [[outer], root];
  for (let inner = within(outer); inner; inner = within(inner)) {
    const wider = along([...dimensions, inner]);
    if (isIllegal(wider)) break;
    [dimensions, collapsed] = [[...dimensions, inner], wider];
  }
  const serial = new Set(outer.flatMap(({ around }) => around.map(nameOf)));
  const steps = [
    { rewrite: 'interchange', detail: `${[...serial].join(', ')} inside ${nameOf(root)}` },
  ];
  return { root, collapsed, enabled: TRUE, steps };
}

const isShort = ({ from, to }: For): boolean => (to.minus(from).constant ?? FEW_TRIPS) < FEW_TRIPS;

function soleInner({ loop, scope, around }: PlacedLoop): PlacedLoop | undefined {
  const [inner, ...others] = loop.body;
  if (inner?.kind !== 'for' || others.length > 0) return undefined;
  return { loop: inner, scope: scope.inside(loop), around: [...around, loop] };
}

function longestWithin(given: PlacedLoop): PlacedLoop {
  const inner = isShort(given.loop) && soleInner(given);
  return inner ? longestWithin(inner) : given;
}

function within(outer: Dimension): Dimension | undefined {
  const inner = outer.flatMap((each) => soleInner(each) ?? []);
  return inner.length === outer.length && !inner.some(({ loop }) => isShort(loop))
    ? inner
    : undefined;
}

function alongDimensions(
  body: Body,
  dimensions: readonly Dimension[],
  workspace: Workspace,
): For | Illegal {
  const headers = dimensions.flatMap((each) => hullOf(each) ?? []);
  if (headers.length < dimensions.length)
    return { illegal: 'the bounds of its parallel loops are not known at its start' };
  const tied = dimensions.flat().find(({ loop, scope }) => whyNotSeparable(loop, scope));
  if (tied) return whatTies(tied);

  // The variables that live on are stored once.
  const end = body.findLastIndex((each) => !isResult(each, workspace)) + 1;
  const isFirst = and(...headers.map(({ counter, from }) => holds(counter, '==', from)));
  const iteration = oneIteration(body.slice(0, end), dimensions, headers);
  const loops = parallelNest(headers, [...iteration, ...when(isFirst, body.slice(end))]);
  // An inner dimension with no iterations would leave no one to store them.
  if (end < body.length)
    for (const { from, to } of headers.slice(1)) workspace.require(to.minus(from).minus(1));

  const shared = dimensions.flat().flatMap(({ loop, scope }) => {
    const own = privatisedBy(loop, scope);
    return [...memoriesWritten(loop.body)].filter((memory) => !own.has(memory));
  });
  const isExamined = (memory: Memory): boolean => isProgramData(memory) || shared.includes(memory);
  const carrier = findCarrier(loops, scopeOf(workspace), isExamined, workspace);
  if (!carrier) return loops[0];
  return {
    illegal: `data passes between iterations of \`${nameOf(loops[0])}\` through \`${carrier.name}\``,
  };
}

/** The code with the loops of each dimension cut down to the iteration that its header names. */
function oneIteration(body: Body, dimensions: readonly Dimension[], headers: readonly For[]): Body {
  const headerOf = new Map<Statement, For | undefined>(
    dimensions.flatMap((each, depth) => each.map(({ loop }) => [loop, headers[depth]] as const)),
  );
  const cut = (statements: Body): Body =>
    statements.flatMap((each) => {
      const header = headerOf.get(each);
      if (!header || each.kind !== 'for') return mapBodies(each, cut);
      const { counter } = header;
      const limits = [
        ...(each.from.equals(header.from) ? [] : [holds(counter, '>=', each.from)]),
        ...(each.to.equals(header.to) ? [] : [holds(counter, '<', each.to)]),
      ];
      const renamed = substitute(cut(each.body), (it) =>
        it === each.counter ? poly(counter) : undefined,
      );
      return when(and(...limits), renamed);
    });
  return cut(body);
}

function whatTies({ loop, scope }: PlacedLoop): Illegal {
  const exposed = exposedVariables(loop.body);
  const carried = [...variablesWritten(loop.body)].find(
    (it) => exposed.has(it) || scope.isLive(it),
  );
  const what = carried ? `\`${carried.name}\`` : 'the end of the loop';
  return { illegal: `${what} depends on several iterations of \`${nameOf(loop)}\`` };
}

function isResult(statement: Statement, { inputs }: Workspace): boolean {
  if (statement.kind !== 'store' || statement.memory.kind !== 'host') return false;
  return inputs.get(statement.memory.base)?.source.kind === 'result';
}

/** An empty loop, with bounds in terms of inputs that take in those of all the loops. */
function hullOf(loops: Dimension): For | undefined {
  const isWide = loops.some(({ loop }) => loop.counter.type !== 'int');
  let hull: For | undefined;
  for (const { loop, scope } of loops) {
    const varies = (variable: Variable): boolean => !scope.isInput(variable);
    const from = scope.facts.bound(loop.from, 'low', varies);
    const to = scope.facts.bound(loop.to, 'high', varies);
    if (!from || !to) return undefined;
    const counter = hull?.counter ?? newVariable(loop.counter.name, isWide ? 'long' : 'int');
    hull = forEach(counter, hull?.from.min(from) ?? from, hull?.to.max(to) ?? to, []);
  }
  return hull;
}
