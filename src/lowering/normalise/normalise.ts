// Takes freshly lowered code to the form that analyses expect: counted loops, polynomial
// subscripts, and a memory for every access. The passes feed each other, so they run in rounds.

import { afterPass } from '../../ir/passes.js';
import type { Body } from '../../ir/statement.js';
import { visitBody } from '../../ir/traverse.js';
import { accessesOf } from '../../ir/uses.js';
import type { Polynomial } from '../../symbolic/polynomial.js';
import { isInteger } from '../../symbolic/variable.js';
import { removeDeadCode } from '../../analysis/dead-code.js';
import { HostHoister } from './host-hoister.js';
import { countLoops } from './induction.js';
import { inlineTemporaries } from './inline-temporaries.js';
import { resolveDirect, resolveRemaining } from './origins.js';
import { propagate } from './propagate.js';
import { scalarise } from './scalarise.js';
import { sharePointers } from './share-pointers.js';
import { tidy } from './tidy.js';
import { unwrap } from './unwrap.js';
import { UNRESOLVED, type Workspace } from './workspace.js';

/** Each round is correct on its own; stopping early only leaves code less regular. */
const MOST_ROUNDS = 12;

export function normalise(lowered: Body, workspace: Workspace): Body {
  const body = settle(afterPass('lower', lowered), workspace);
  const isResolved = accessesOf(body).every((access) => access.memory !== UNRESOLVED);
  const resolved = isResolved
    ? body
    : settle(afterPass('resolve', resolveRemaining(body, workspace)), workspace);
  return afterPass('inline-temporaries', inlineTemporaries(resolved, workspace));
}

function settle(start: Body, workspace: Workspace): Body {
  let body = start;
  const run = (name: string, pass: (body: Body, workspace: Workspace) => Body): void => {
    body = afterPass(name, pass(body, workspace));
  };
  const tidied = (): Body => tidy(body, workspace.criticalSections);
  run('resolve', resolveDirect);
  run('tidy', tidied);
  let previous = '';
  for (let round = 0; round < MOST_ROUNDS; round++) {
    run('share-pointers', sharePointers);
    run('count-loops', countLoops);
    run('tidy', tidied);
    run('propagate', () => propagate(body, workspace, new HostHoister(body, workspace)));
    const census = takeCensus(body);
    if (census.wraps > 0) run('unwrap', unwrap);
    if (census.unresolved > 0) run('resolve', resolveDirect);
    if (census.private > 0) run('scalarise', scalarise);
    else run('dead-code', () => removeDeadCode(body));
    run('tidy', tidied);
    const { statements, ...obstacles } = takeCensus(body);
    const current = JSON.stringify([statements, obstacles, workspace.inputs.size]);
    const isRegular = Object.values(obstacles).every((count) => count === 0);
    if (
      current === previous ||
      (isRegular && census.private + census.unresolved + census.wraps === 0)
    )
      break;
    previous = current;
  }
  return body;
}

type Census = Record<
  'statements' | 'uncounted' | 'integers' | 'unresolved' | 'private' | 'wraps',
  number
>;

/** Counts what another round might remove. */
function takeCensus(body: Body): Census {
  const census = { statements: 0, uncounted: 0, integers: 0, unresolved: 0, private: 0, wraps: 0 };
  const countWraps = (index: Polynomial): void => {
    census.wraps += Number(index.someAtom((atom) => atom.kind === 'wrap'));
  };
  visitBody(body, (statement) => {
    census.statements++;
    census.uncounted += Number(statement.kind === 'forever');
    census.integers += Number(statement.kind === 'assign' && isInteger(statement.variable.type));
    if (statement.kind === 'for') [statement.from, statement.to].forEach(countWraps);
  });
  for (const { memory, offset } of accessesOf(body)) {
    census.unresolved += Number(memory === UNRESOLVED);
    census.private += Number(memory.kind === 'private');
    countWraps(offset);
  }
  return census;
}
