// Keeps a place in a variable through a loop that accesses it only on some steps.
//
//   for (j ...) if (near) p[i].f += g;    becomes   for (j ...) if (near) {
//                                                     if (!held) f = p[i].f, held = true;
//                                                     f += g, changed = true;
//                                                   }
//                                                   if (changed) p[i].f = f;
//
// In vectors, that trades a masked gather and scatter at every step for one test. Nothing is touched
// that the program would not touch. loops/promote.ts does the same for accesses that are certain.

import { mayOverlap } from '../../analysis/overlap.js';
import type { Scope } from '../../analysis/scope.js';
import { sitesOf } from '../../analysis/sites.js';
import { certainLoads, samePlace } from '../../analysis/speculation.js';
import { assign, constant, FALSE, load, not, read, store, TRUE, when } from '../../ir/build.js';
import type { Body, For, Statement } from '../../ir/statement.js';
import {
  mapBodies,
  mapValues,
  rewriteBody,
  rewriteValue,
  someStatement,
  valuesOf,
} from '../../ir/traverse.js';
import { exitsOf, loadsOf, variablesWritten } from '../../ir/uses.js';
import type { Place } from '../../ir/value.js';
import { bytesOf, newVariable, type Variable } from '../../symbolic/variable.js';

const MOST_HELD = 12;

/** For the outermost loops inside `outer`, and the places that its lanes would gather. */
export function withPlacesHeld(outer: For, scope: Scope): Body {
  return heldIn(outer.body, outer.counter, scope.inside(outer));
}

function heldIn(statements: Body, counter: Variable, scope: Scope): Body {
  return statements.flatMap((inner, position) => {
    const here = scope.at(statements, position);
    if (inner.kind === 'if')
      return mapBodies(inner, (arm) => heldIn(arm, counter, here.within(inner, arm)));
    if (inner.kind !== 'for' || exitsOf(inner.body).size > 0) return inner;
    if (!someStatement(inner.body, ({ kind }) => kind === 'if')) return inner;
    if (someStatement(inner.body, ({ kind }) => kind === 'trap')) return inner;
    const places = holdable(inner, counter, here);
    const held = places.map(holding);
    const body = held.reduce((result, { rewrite }) => rewriteBody(result, rewrite), inner.body);
    return [
      ...held.flatMap(({ before }) => before),
      held.length > 0 ? { ...inner, body, parallel: false } : inner,
      ...held.flatMap(({ after }) => after),
    ];
  });
}

function holdable(loop: For, counter: Variable, scope: Scope): Place[] {
  const varying = variablesWritten([loop]);
  const sites = sitesOf([loop], scope.facts);
  const isGathered = ({ memory, offset, type }: Place): boolean =>
    memory.kind === 'host' &&
    offset.mentions(counter) &&
    !offset.linearIn(counter)?.slope.equals(bytesOf(type)) &&
    ![...offset.variables].some((each) => varying.has(each));
  const places = sites
    .map(({ access }) => access)
    .filter(isGathered)
    .filter((each, at, all) => all.findIndex((other) => samePlace(other, each)) === at);
  return places.slice(0, MOST_HELD).filter((place) => {
    const related = sites.filter(({ access }) => access.memory === place.memory);
    const same = related.filter(({ access }) => samePlace(access, place));
    const isStored = same.some(({ writes }) => writes);
    const rivals = related.filter((site) => (isStored || site.writes) && !same.includes(site));
    const isInArm = (statement: Statement): boolean =>
      loads(statement, place) &&
      !valuesOf(statement).some((value) =>
        certainLoads(value).some((each) => samePlace(each, place)),
      );
    return (
      same.every(({ access }) => access.kind !== 'atomic') &&
      !someStatement(loop.body, isInArm) &&
      !same.some((site) => rivals.some((rival) => mayOverlap(site, rival, varying, scope)))
    );
  });
}

function loads(statement: Statement, place: Place): boolean {
  return valuesOf(statement).some((value) => loadsOf(value).some((each) => samePlace(each, place)));
}

function holding(place: Place): {
  before: Body;
  rewrite: (statement: Statement) => Body;
  after: Body;
} {
  const { name } = place.memory;
  const variable = newVariable(`${name}_value`, place.type);
  const [held, changed] = [newVariable('held', 'bool'), newVariable('changed', 'bool')];
  let isStored = false;
  const fetch: Statement = {
    kind: 'if',
    condition: not(read(held)),
    whenTrue: [assign(variable, load(place)), assign(held, TRUE)],
    whenFalse: [],
    isRare: true,
  };
  return {
    before: [
      assign(variable, constant(place.type, 0)),
      assign(held, FALSE),
      assign(changed, FALSE),
    ],
    rewrite(original) {
      const statement = mapValues(original, (value) =>
        rewriteValue(value, (node) =>
          node.kind === 'load' && samePlace(node, place) ? read(variable) : node,
        ),
      );
      const first = loads(original, place) ? [fetch] : [];
      if (statement.kind !== 'store' || !samePlace(statement, place)) return [...first, statement];
      isStored = true;
      return [
        ...first,
        assign(variable, statement.value),
        assign(held, TRUE),
        assign(changed, TRUE),
      ];
    },
    get after() {
      return isStored ? when(read(changed), [store(place, read(variable))]) : [];
    },
  };
}
