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
import type { Variable } from '../../symbolic/variable.js';
import type { Lowering } from '../c/context.js';
import { hostPolynomial } from './host-values.js';
import { isAutomatic, isInTeam } from '../../openmp/thread-ownership.js';
import {
  asChosenAtRunTime,
  inBlocks,
  inChunks,
  type WorkDistribution,
} from './work-distribution.js';
import { constructOf } from '../../openmp/construct.js';

const MOST_THREADS = 65535;

export class Team {
  /** Inputs that the runtime needs, whether or not the loop reads them. */
  readonly needed = new Set<Variable>();
  private sizeInput: Variable | undefined;
  private chunkSize: Polynomial | undefined;

  constructor(
    private readonly site: WorksharingLoop,
    private readonly lowering: Lowering,
  ) {}

  /** Evaluates the clauses, which see the variables from outside the loop. */
  readClauses(): void {
    const { site, lowering } = this;
    const { directive } = site.statement;
    const [schedule] = clausesOf(directive, 'schedule');
    if (schedule?.chunk) this.chunkSize = hostPolynomial(lowering, schedule.chunk, 'chunk');
    if (this.isChosenAtRunTime)
      this.chunkSize = poly(this.addInput('chunk', 'int', { kind: 'runtime-chunk' }));
    if (clausesOf(directive, 'num_threads').length > 0) this.needed.add(this.sizeVariable);
    for (const declaration of constructOf(directive).listed.copyin)
      this.needed.add(this.tableInput(declaration, true));
  }

  /** The one that runs the iteration. */
  get thread(): Variable {
    return this.lowering.workspace.thread;
  }

  get size(): Polynomial {
    return poly(this.sizeVariable);
  }

  /** The schedule's chunk size, if it has one. */
  get chunk(): Polynomial | undefined {
    return this.chunkSize;
  }

  /** If so, `chunk` may be 0, for none. */
  get isChosenAtRunTime(): boolean {
    return constructOf(this.site.statement.directive).schedule?.policy === 'runtime';
  }

  distribution(iterations: Polynomial): WorkDistribution {
    const { size, chunk } = this;
    const { workspace } = this.lowering;
    const { schedule } = constructOf(this.site.statement.directive);
    workspace.require(size.minus(1));
    workspace.require(poly(MOST_THREADS).minus(size));
    if (!schedule || !chunk) return inBlocks(iterations, size);
    if (/\bsimd\b[\w\s,]*:/.test(schedule.span.text)) {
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
    const base = this.tableInput(declaration, false);
    return this.addTable(base, bytes, type.kind === 'array' ? type.element : type);
  }

  /** So many bytes for each thread, which are zero when the loop starts. */
  blankTable(name: string, bytes: number): HostMemory {
    const each = this.addInput(`${name}_size`, 'long', { kind: 'size', of: bytes });
    const source = { kind: 'table', threads: this.sizeVariable, bytes: each } as const;
    return this.addTable(this.addInput(name, 'long', source), poly(bytes), undefined);
  }

  private get sizeVariable(): Variable {
    const requested = clausesOf(this.site.statement.directive, 'num_threads')[0]?.count;
    return (this.sizeInput ??= this.addInput('threads', 'int', { kind: 'team-size', requested }));
  }

  private tableInput(declaration: CVariable, isCopyin: boolean): Variable {
    const { name, type } = declaration;
    const { workspace } = this.lowering;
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
      isCopyin,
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
