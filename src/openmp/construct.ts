// What an OpenMP directive means, as one record. A combined directive such as `parallel for simd`
// has the properties of each of its words. Past the parser, only this file looks at those words.

import { clausesOf, type Clause, type Directive } from '../frontend/tree/directive.js';
import type { StatementOf, Variable } from '../frontend/tree/tree.js';
import type { Node } from '../frontend/tree/walk.js';

export type DirectiveStatement = StatementOf<'directive'>;

const LOOPS = ['for', 'loop', 'taskloop', 'distribute'] as const;

/** The directives that matter only when they are not combined with another. */
const KINDS = {
  parallel: 'region',
  single: 'one-thread',
  master: 'one-thread',
  masked: 'one-thread',
  simd: 'simd',
  atomic: 'atomic',
  critical: 'critical',
  scan: 'scan',
  tile: 'transformation',
  unroll: 'transformation',
  barrier: 'synchronisation',
  flush: 'synchronisation',
  ordered: 'synchronisation',
  taskwait: 'synchronisation',
} as const;

type ListClause = 'private' | 'firstprivate' | 'lastprivate' | 'shared' | 'copyin' | 'reduction';

export interface Construct {
  /** Undefined for a combined directive, and for any that the fields below describe in full. */
  readonly kind: (typeof KINDS)[keyof typeof KINDS] | undefined;
  /** The outermost construct that divides a loop's iterations. */
  readonly loop: (typeof LOOPS)[number] | 'simd' | undefined;
  /** A loop, `sections` or a `task`: it hands out work, where a region only provides threads. */
  readonly dividesWork: boolean;
  readonly makesTeam: boolean;
  /** `teams`. */
  readonly makesLeague: boolean;
  /** Only a team's first thread runs it. */
  readonly isMasked: boolean;
  /** A `target` region that runs code. */
  readonly isTarget: boolean;
  readonly isSimd: boolean;
  /** A `target` or `teams` region, which OpenMP may itself run on a device. */
  readonly isOffloaded: boolean;
  /** Work that may run later than it is met, or on another thread. */
  readonly makesTasks: boolean;
  /** It may hand data to a thread of another team, or to another runtime. */
  readonly publishesData: boolean;
  /** A `for` or `single` that divides work among a team which exists already. */
  readonly isWorksharing: boolean;
  readonly hasClosingBarrier: boolean;
  /** How many nested loops it covers. */
  readonly collapse: number;
  readonly schedule: (Clause & { readonly kind: 'schedule' }) | undefined;
  /** The variables in each kind of data-sharing clause. */
  readonly listed: Readonly<Record<ListClause, readonly Variable[]>>;
  /** Those in any clause but `shared`: each thread has a copy. */
  readonly privatised: readonly Variable[];
}

const constructs = new WeakMap<Directive, Construct>();

export function constructOf(directive: Directive): Construct {
  const construct = constructs.get(directive) ?? describe(directive);
  constructs.set(directive, construct);
  return construct;
}

function describe(directive: Directive): Construct {
  const words = directive.name.split(' ');
  const has = (...any: string[]): boolean => any.some((word) => words.includes(word));
  const list = (kind: ListClause): Variable[] => clausesOf(directive, kind).flatMap(variablesIn);
  const isTarget = has('target') && !has('data', 'update');
  const waits = clausesOf(directive, 'nowait').length === 0;
  const hasDependences = clausesOf(directive, 'other').some(({ name }) => name === 'depend');
  const makesTasks = has('task', 'taskloop') || (has('target') && (!waits || hasDependences));
  // Other regions copy to OpenMP's own device only what their code goes on to use.
  const copiesData =
    has('data', 'update') ||
    clausesOf(directive, 'map').some(({ span }) => /\balways\b/.test(span.text));
  const [divider] = words.flatMap((word) => LOOPS.filter((loop) => loop === word));
  const loop = divider ?? (directive.name === 'target simd' ? 'simd' : undefined);
  return {
    kind: Object.entries(KINDS).find(([name]) => name === directive.name)?.[1],
    loop,
    dividesWork: loop !== undefined || has('sections', 'task'),
    makesTeam: has('parallel'),
    makesLeague: has('teams'),
    isMasked: has('master', 'masked'),
    isTarget,
    isSimd: has('simd'),
    isOffloaded: isTarget || has('teams'),
    makesTasks,
    publishesData: makesTasks || copiesData || has('flush', 'taskwait', 'taskgroup', 'taskyield'),
    isWorksharing: words[0] === 'for' || words[0] === 'single',
    hasClosingBarrier: has('parallel', 'for', 'loop', 'sections', 'single') && waits,
    collapse: clausesOf(directive, 'collapse')[0]?.depth ?? 1,
    schedule: clausesOf(directive, 'schedule')[0],
    listed: {
      private: list('private'),
      firstprivate: list('firstprivate'),
      lastprivate: list('lastprivate'),
      shared: list('shared'),
      copyin: list('copyin'),
      reduction: list('reduction'),
    },
    privatised: directive.clauses.filter(({ kind }) => kind !== 'shared').flatMap(variablesIn),
  };
}

export function variablesIn(clause: Clause): readonly Variable[] {
  if (clause.kind === 'reduction') return clause.items.map(({ variable }) => variable);
  return 'variables' in clause ? clause.variables : [];
}

/** Whether a node is `parallel`, alone or combined. */
export function isParallelRegion(node: Node): node is DirectiveStatement {
  return node.kind === 'directive' && constructOf(node.directive).makesTeam;
}
