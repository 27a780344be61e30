// The team that would have run a loop: its size, its schedule, the thread of the current iteration,
// and tables that hold a variable of each thread side by side.

import { clausesOf } from '../../frontend/tree/directive.js';
import type { Variable as CVariable } from '../../frontend/tree/tree.js';
import type { CType } from '../../frontend/tree/types.js';
import type { WorksharingLoop } from '../../frontend/tree/unit.js';
import type { InputSource } from '../../ir/loop.js';
import type { HostMemory } from '../../ir/memory.js';
import { Refusal } from '../../ir/refusal.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { newVariable, type Variable } from '../../symbolic/variable.js';
import type { Lowering } from '../c/context.js';
import { hostPolynomial } from './host-values.js';
import { isAutomatic, isInTeam } from '../../openmp/thread-ownership.js';
import {
  asChosenAtRunTime,
  inBlocks,
  inChunks,
  inLeague,
  type WorkDistribution,
} from './work-distribution.js';
import { automaticVariable } from '../../frontend/parser/declarators.js';
import { index } from '../../ir/build.js';
import type { Level } from './loop-nest.js';
import { constructOf, type Construct } from '../../openmp/construct.js';

const MOST_THREADS = 65535;

export class Team {
  /** Inputs that the runtime needs, whether or not the loop reads them. */
  readonly needed = new Set<Variable>();
  private sizeInput: Variable | undefined;
  private chunkSize: Polynomial | undefined;
  private readonly queries = new Map<string, Variable>();
  private readonly construct: Construct;
  /** The counter, if the iterations are the threads themselves. */
  private member: Variable | undefined;
  /** Whether the directive says which thread runs an iteration. */
  private hasSchedule: boolean;

  constructor(
    private readonly site: WorksharingLoop,
    private readonly lowering: Lowering,
  ) {
    this.construct = constructOf(site.statement.directive);
    const { loop, makesTeam, makesLeague } = this.construct;
    this.hasSchedule =
      loop !== 'taskloop' &&
      (makesTeam || isInTeam(site) || (makesLeague && loop === 'distribute'));
  }

  /** Evaluates the clauses, which see the variables from outside the loop. */
  readClauses(): void {
    const { site, lowering, construct } = this;
    const { directive } = site.statement;
    const [schedule] = clausesOf(
      directive,
      construct.loop === 'distribute' && !construct.makesTeam ? 'dist_schedule' : 'schedule',
    );
    if (schedule?.chunk) this.chunkSize = hostPolynomial(lowering, schedule.chunk, 'chunk');
    if (this.isChosenAtRunTime)
      this.chunkSize = poly(this.addInput('chunk', 'int', { kind: 'runtime-chunk' }));
    if (clausesOf(directive, 'num_threads').length > 0 && !construct.isOffloaded)
      this.needed.add(this.sizeVariable);
    for (const declaration of construct.listed.copyin)
      this.needed.add(this.tableInput(declaration, 'before'));
  }

  /** For a region with no loop directive: each thread is one iteration. */
  asLoop(): Level {
    const { statement, function: owner } = this.site;
    const { span } = statement;
    const { size, lowering } = this;
    const counter = (this.member = newVariable('thread', 'int'));
    lowering.workspace.require(size.minus(1), true);
    const variable = automaticVariable('thread', lowering.outside.target.integers.int, span);
    return {
      source: { variable: { ...variable, owner }, statement },
      before: [],
      header: { kind: 'for', counter, from: poly(0), to: size, parallel: true, span },
      value: index(counter, 'int'),
      nextValue: index(poly(counter).plus(1), 'int'),
      last: size.minus(1),
      falls: false,
    };
  }

  /** For a loop whose directive divides other iterations than those that are lowered. */
  forgetSchedule(): void {
    this.hasSchedule = false;
  }

  /** The one that runs the iteration. In a league, threads are numbered through all its teams. */
  get thread(): Variable {
    return this.lowering.workspace.thread;
  }

  get size(): Polynomial {
    return this.construct.isOffloaded ? this.teams.times(this.threads) : poly(this.sizeVariable);
  }

  /** What one of the `TEAM_QUERIES` gives in an iteration. */
  answer(routine: string): Polynomial {
    const { isOffloaded, makesTeam, makesLeague } = this.construct;
    if (routine === 'omp_is_initial_device') return poly(1);
    if (!isOffloaded && /team/.test(routine)) return poly(this.query(routine));
    if (routine === 'omp_get_num_teams') return this.teams;
    if (routine === 'omp_get_team_num' && !makesLeague) return poly(0);
    this.checkSchedule();
    const thread = poly(this.member ?? this.thread);
    if (routine === 'omp_get_num_threads') return isOffloaded ? this.threads : this.size;
    if (routine === 'omp_get_team_num') return thread.div(this.threads);
    return !makesLeague ? thread : makesTeam ? thread.mod(this.threads) : poly(0);
  }

  /** An input for what an OpenMP routine answers at the loop, or inside its own construct. */
  query(routine: string, inside = false): Variable {
    const name = routine.replace('omp_get_', inside ? 'inner_' : '');
    const input =
      this.queries.get(name) ?? this.addInput(name, 'int', { kind: 'query', routine, inside });
    this.queries.set(name, input);
    return input;
  }

  /** The schedule's chunk size, if it has one. */
  get chunk(): Polynomial | undefined {
    return this.chunkSize;
  }

  /** If so, `chunk` may be 0, for none. */
  get isChosenAtRunTime(): boolean {
    return this.construct.schedule?.policy === 'runtime';
  }

  distribution(iterations: Polynomial): WorkDistribution {
    const { size, chunk, construct } = this;
    const { workspace } = this.lowering;
    this.checkSchedule();
    workspace.require(size.minus(1));
    workspace.require(poly(MOST_THREADS).minus(size));
    const [ofTeams] = clausesOf(this.site.statement.directive, 'dist_schedule');
    if (construct.makesTeam && ofTeams?.chunk) {
      const detail = `depends on its threads, whose schedule restarts in each chunk of \`${ofTeams.span.text}\``;
      throw new Refusal('thread-identity', ofTeams.span, detail);
    }
    if (!construct.makesLeague || !construct.makesTeam) return this.bySchedule(iterations, size);
    workspace.require(iterations.minus(size.times(chunk?.max(1) ?? 1)));
    return inLeague(iterations, this.teams, this.threads, (own) =>
      this.bySchedule(own, this.threads),
    );
  }

  private bySchedule(iterations: Polynomial, size: Polynomial): WorkDistribution {
    const { chunk } = this;
    const { workspace } = this.lowering;
    const { schedule } = this.construct;
    if (!chunk) return inBlocks(iterations, size);
    if (schedule && /\bsimd\b[\w\s,]*:/.test(schedule.span.text)) {
      const detail = `depends on its threads, and only the compiler knows the chunks of \`${schedule.span.text}\``;
      throw new Refusal('thread-identity', schedule.span, detail);
    }
    if (this.isChosenAtRunTime) return asChosenAtRunTime(iterations, size, chunk);
    workspace.require(chunk.minus(1));
    return inChunks(iterations, size, chunk);
  }

  /** Each thread's copy of a variable of this many bytes. What the loop changes goes back to it. */
  tableOf(declaration: CVariable, bytes: Polynomial): HostMemory {
    const { type } = declaration;
    const base = this.tableInput(declaration);
    return this.addTable(base, bytes, type.kind === 'array' ? type.element : type);
  }

  /** A scalar of each thread, all of which get the value that the loop stores here. */
  resultForAll(declaration: CVariable, bytes: Polynomial): HostMemory {
    const { workspace } = this.lowering;
    const table = this.tableInput(declaration, 'after');
    const source = workspace.inputs.get(table)?.source;
    if (source?.kind !== 'table' || !source.own) throw new Error('a broadcast has no variable');
    this.needed.add(table);
    const { name, type } = declaration;
    return workspace.addHostRoot({ name, base: source.own, objectBytes: bytes, pointee: type });
  }

  /** So many bytes for each thread, which are zero when the loop starts. */
  blankTable(name: string, bytes: number): HostMemory {
    this.checkTables(name);
    const each = this.addInput(`${name}_size`, 'long', { kind: 'size', of: bytes });
    const source = { kind: 'table', threads: this.sizeVariable, bytes: each } as const;
    return this.addTable(this.addInput(name, 'long', source), poly(bytes), undefined);
  }

  private get teams(): Polynomial {
    return poly(this.construct.makesLeague ? this.query('omp_get_num_teams', true) : 1);
  }

  /** In each team of an offloaded construct. */
  private get threads(): Polynomial {
    return poly(this.construct.makesTeam ? this.query('omp_get_num_threads', true) : 1);
  }

  private checkSchedule(): void {
    if (this.hasSchedule) return;
    const { name, span } = this.site.statement.directive;
    const detail = `depends on its threads, and this \`omp ${name}\` has no fixed schedule`;
    throw new Refusal('thread-identity', span, detail);
  }

  private get sizeVariable(): Variable {
    const requested = clausesOf(this.site.statement.directive, 'num_threads')[0]?.count;
    return (this.sizeInput ??= this.addInput('threads', 'int', { kind: 'team-size', requested }));
  }

  /** The runtime fills a table by meeting the threads of one team. */
  private checkTables(name: string): void {
    if (this.hasSchedule && !this.construct.isOffloaded && !this.member) return;
    const { directive } = this.site.statement;
    const detail = `needs each thread's own \`${name}\`, which omp2cl cannot gather under \`omp ${directive.name}\``;
    throw new Refusal(
      'thread-state',
      directive.span,
      detail,
      'Use a variable of the loop instead.',
    );
  }

  private tableInput(declaration: CVariable, broadcast?: 'before' | 'after'): Variable {
    const { name, type } = declaration;
    const { workspace } = this.lowering;
    this.checkTables(name);
    // A copy made at the site keeps the compiler free to hold the variable in a register.
    const isCopied =
      isInTeam(this.site) &&
      ['integer', 'floating', 'pointer'].includes(type.kind) &&
      isAutomatic(declaration);
    const kind = isCopied ? 'result' : 'address';
    return this.addInput(name, 'long', {
      kind: 'table',
      threads: this.sizeVariable,
      own: workspace.addInput(`${name}_own`, 'long', { kind, declaration }, 'own'),
      bytes: workspace.addInput(
        `${name}_size`,
        'long',
        { kind: 'size', of: declaration },
        isInTeam(this.site) ? 'agreed' : 'shared',
      ),
      broadcast,
    });
  }

  private addTable(base: Variable, bytes: Polynomial, pointee: CType | undefined): HostMemory {
    const { workspace } = this.lowering;
    const objectBytes = bytes.times(this.size);
    return workspace.addHostRoot({ name: base.name, base, objectBytes, pointee });
  }

  private addInput(name: string, type: 'int' | 'long', source: InputSource): Variable {
    return this.lowering.workspace.addInput(name, type, source, 'shared');
  }
}
