// Looks for shared variables whose `critical` sections do not exclude each other: those with
// different names, and those in different teams.

import { clausesOf } from '../frontend/tree/directive.js';
import type { Statement, Variable } from '../frontend/tree/tree.js';
import type { WorksharingLoop } from '../frontend/tree/unit.js';
import { contains } from '../frontend/source/span.js';
import { constructOf, type DirectiveStatement } from '../openmp/construct.js';
import { mentionsOf } from '../openmp/mentions.js';
import { isPerThread } from '../openmp/thread-ownership.js';
import type { Race } from './races.js';

export function racesUnderLocks(site: WorksharingLoop): Race[] {
  const { directive, body, span } = site.statement;
  const { makesLeague, privatised } = constructOf(directive);
  const hasManyTeams =
    makesLeague && !directive.clauses.some((each) => each.span.text.startsWith('num_teams'));
  const isShared = (variable: Variable): boolean =>
    variable.type.kind !== 'record' &&
    !contains(span, variable.span) &&
    !privatised.includes(variable) &&
    !isPerThread(site, variable);
  const locks = new Map<Variable, string>();
  for (const section of sectionsIn(body)) {
    const lock = nameOf(section);
    for (const variable of [...mentionsOf(section).assigned].filter(isShared)) {
      const isUnderAnother = (locks.get(variable) ?? lock) !== lock;
      locks.set(variable, lock);
      if (!isUnderAnother && !hasManyTeams) continue;
      const cause = isUnderAnother
        ? 'have different names'
        : 'exclude only the threads of one team';
      const message = `data race: the \`critical\` sections that write \`${variable.name}\` ${cause}`;
      return [{ message, span: section.directive.span }];
    }
  }
  return [];
}

/** Those that every iteration enters, and that lie in no other. */
function sectionsIn(code: Statement | undefined): DirectiveStatement[] {
  if (code?.kind === 'for') return sectionsIn(code.body);
  if (code?.kind === 'block') return code.body.flatMap(sectionsIn);
  return code?.kind === 'directive' && constructOf(code.directive).kind === 'critical'
    ? [code]
    : [];
}

function nameOf({ directive }: DirectiveStatement): string {
  const [clause] = clausesOf(directive, 'other').filter(({ name }) => name === 'name');
  return clause?.argument ?? '';
}
