// Takes freshly lowered code to the form that analyses expect: counted loops, polynomial
// subscripts, and a memory for every access. The passes feed each other, so they run in rounds.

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
  const body = settle(lowered, workspace);
  const isResolved = accessesOf(body).every((access) => access.memory !== UNRESOLVED);
  return inlineTemporaries(
    isResolved ? body : settle(resolveRemaining(body, workspace), workspace),
    workspace,
  );
}

function settle(start: Body, workspace: Workspace): Body {
  const tidied = (body: Body): Body => tidy(body, workspace.criticalSections);
  let body = tidied(resolveDirect(start, workspace));
  let previous = '';
  for (let round = 0; round < MOST_ROUNDS; round++) {
    body = tidied(countLoops(sharePointers(body, workspace), workspace));
    body = propagate(body, workspace, new HostHoister(body, workspace));
    const census = takeCensus(body);
    if (census.wraps > 0) body = unwrap(body, workspace);
    if (census.unresolved > 0) body = resolveDirect(body, workspace);
    body = tidied(census.private > 0 ? scalarise(body, workspace) : removeDeadCode(body));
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
