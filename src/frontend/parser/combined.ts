// OpenMP allows no code between `target` and `teams`, so such a nest must move as a whole. It is read
// as the combined directive that means the same:
//
//   #pragma omp target map(a[0:n])
//   #pragma omp teams                        target teams distribute parallel for map(a[0:n])
//   #pragma omp distribute parallel for

import { clausesOf, type Clause, type Directive } from '../tree/directive.js';
import type { Statement, StatementShape } from '../tree/tree.js';

const isPrivatising = ({ kind }: Clause): boolean => kind === 'private' || kind === 'firstprivate';

export function directiveStatement(outer: Directive, body: Statement | undefined): StatementShape {
  const inner = body && soleStatement(body);
  const clauses = inner?.kind === 'directive' && clausesToKeep(outer, inner.directive);
  if (!clauses) return { kind: 'directive', directive: outer, body };
  const directive = {
    name: `${outer.name} ${inner.directive.name}`,
    clauses: [...clauses, ...inner.directive.clauses],
    span: outer.span,
    parts: [outer, ...(inner.directive.parts ?? [inner.directive])],
  };
  return { kind: 'directive', directive, body: inner.body };
}

/** A statement without the braces that hold only it. */
export function soleStatement(statement: Statement): Statement {
  const [only, ...others] =
    statement.kind === 'block' ? statement.body.filter(({ kind }) => kind !== 'empty') : [];
  return only && others.length === 0 ? soleStatement(only) : statement;
}

/** What the outer directive adds to the combined one. Undefined if none means the same. */
function clausesToKeep(outer: Directive, inner: Directive): Clause[] | undefined {
  const clauses = outer.clauses.map((clause) =>
    clause.kind === 'if' ? { ...clause, modifier: clause.modifier ?? 'target' } : clause,
  );
  if (outer.name === 'target') {
    const combines =
      /^teams (distribute|loop)/.test(inner.name) ||
      (/^(parallel (for|loop)|simd)/.test(inner.name) && !clauses.some(isPrivatising));
    // These make one copy for the whole region, and stay in `parts`.
    return combines ? clauses.filter((clause) => !isPrivatising(clause)) : undefined;
  }
  const binding = clausesOf(inner, 'bind')[0]?.binding ?? 'teams';
  if (!outer.name.endsWith('teams') || !/^(distribute|loop)/.test(inner.name)) return undefined;
  return binding === 'teams' ? clausesOfTeams(clauses, inner) : undefined;
}

function clausesOfTeams(clauses: readonly Clause[], inner: Directive): Clause[] | undefined {
  // A team's copy is shared by its threads, and is where their results go.
  const makesCopies = clauses.some(
    (each) => isPrivatising(each) || (each.kind === 'default' && each.sharing.endsWith('private')),
  );
  const delivers = inner.clauses.some(({ kind }) => /^(lastprivate|reduction|linear)$/.test(kind));
  if (makesCopies && (delivers || /parallel|loop/.test(inner.name))) return undefined;

  const reduced = clausesOf(inner, 'reduction').flatMap(({ items }) => items);
  const listed = inner.clauses.flatMap((each) =>
    'variables' in each && each.kind !== 'shared' ? each.variables : [],
  );
  const conflicts = clauses
    .flatMap((each) => (each.kind === 'reduction' ? each.items : []))
    .some(
      ({ variable, operator }) =>
        listed.includes(variable) ||
        reduced.some((item) => item.variable === variable && item.operator !== operator),
    );
  if (conflicts) return undefined;
  return clauses.map((each) => {
    if (each.kind !== 'reduction') return each;
    const items = each.items.filter((own) => !reduced.some((it) => it.variable === own.variable));
    return { ...each, items };
  });
}
