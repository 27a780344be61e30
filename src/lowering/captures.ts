// What each variable from outside the loop becomes, by OpenMP's data-sharing rules: a constant, an
// input, storage private to an iteration, or a memory.

import { constantValue } from '../frontend/constant.js';
import type { Span } from '../frontend/span.js';
import type {
  Expression,
  FunctionDeclaration,
  Statement,
  Variable as CVariable,
} from '../frontend/tree.js';
import { sizeOf, type CType, type VariableLength } from '../frontend/types.js';
import type { Target, WorksharingLoop } from '../frontend/unit.js';
import { constant, read } from '../ir/build.js';
import type { Input, InputSource } from '../ir/loop.js';
import type { HostMemory } from '../ir/memory.js';
import { Refusal } from '../ir/refusal.js';
import type { Statement as Lowered } from '../ir/statement.js';
import type { Value } from '../ir/value.js';
import { Workspace } from '../normalise/workspace.js';
import { poly, type Polynomial } from '../symbolic/polynomial.js';
import type { Scalar, Variable } from '../symbolic/variable.js';
import { Lowering, type Binding, type Surroundings } from './context.js';
import { depthOfLength, unchangedValue } from './host-values.js';
import {
  clauseReads,
  codeOutside,
  firstTouch,
  isLoopTemporary,
  isReadAfter,
  isReadIn,
  isUnderLock,
} from './liveness.js';
import { mayChange, mentionsOf, type Mentions } from './mentions.js';
import { bytesOfType, initialise, newStorage, volatileAccess } from './objects.js';
import { changesOf, definitionOf, sameObject, type Program } from './program.js';
import { isConstant, keepsFirstValue } from './read-only.js';
import { scalarFor, scalarOf } from './representation.js';
import * as ownership from './thread-ownership.js';
import type { Slot } from './thread-slots.js';
import type { ThreadStorage } from './thread-storage.js';

export interface Warning {
  readonly message: string;
  readonly span: Span;
}

/** A constant table that the loop cannot name is rebuilt in each iteration, so it must be short. */
const LONGEST_REBUILT_TABLE = 64;

export class Captures implements Surroundings {
  readonly target: Target;
  readonly lowering = new Lowering(new Workspace(), this);
  readonly warnings: Warning[] = [];
  /** Memories of which each thread has its own. What the loop does with them is settled later. */
  readonly owned: ThreadStorage[] = [];
  /** Inputs that differ from thread to thread, and the refusal for a loop that shows the difference. */
  readonly identities = new Map<Variable, Refusal>();
  /** Statements that each iteration runs first. */
  readonly prologue: Lowered[] = [];
  private readonly captured = new Map<CVariable, Binding>();
  private readonly changes: Pick<Mentions, 'assigned' | 'addressed'>;
  private thread: Variable | undefined;

  constructor(
    readonly site: WorksharingLoop,
    /** The body of the innermost loop that the directive covers. */
    readonly iteration: Statement,
    readonly program: Program,
  ) {
    this.target = program.unit.target;
    this.changes = changesOf(program, iteration);
  }

  definitionOf(declaration: FunctionDeclaration): FunctionDeclaration | undefined {
    return definitionOf(this.program, declaration);
  }

  capture(mentioned: CVariable, use: Span): Binding {
    const variable = sameObject(this.program, mentioned);
    const binding =
      this.captured.get(variable) ?? this.constant(mentioned) ?? this.classify(variable, use);
    this.captured.set(variable, binding);
    return binding;
  }

  threadNumber(expression: Expression): Value {
    // Where the loop starts its own team, the launching thread stands for thread 0.
    const source: InputSource = ownership.isInTeam(this.site)
      ? { kind: 'expression', expression }
      : { kind: 'computed', value: constant('int', 0), certain: true };
    const detail = 'calls `omp_get_thread_num`, so its result depends on the team that runs it';
    this.thread ??= this.addIdentity(
      'thread',
      'int',
      source,
      new Refusal('thread-identity', expression.span, detail),
    );
    return read(this.thread);
  }

  private addIdentity(name: string, type: Scalar, source: InputSource, refusal: Refusal): Variable {
    const input = this.lowering.workspace.addInput(name, type, source, 'leader');
    this.identities.set(input, refusal);
    return input;
  }

  length(length: VariableLength): Polynomial | undefined {
    const { site, program, lowering } = this;
    const holders = [...mentionsOf(site.statement).used].flatMap((declaration) => {
      const depth = depthOfLength(declaration.type, length);
      return depth !== undefined && declaration.span.start < site.statement.span.start
        ? { declaration, depth }
        : [];
    });
    const { span } = length.expression;
    const isEarlier =
      span.start < site.statement.span.start && lowering.frame.function === undefined;
    if (holders.length === 0 && !isEarlier) return undefined;
    let value = unchangedValue(lowering, length.expression, site, program.unit);
    const [holder] = holders;
    if (!value && !holder)
      throw new Refusal(
        'unsupported-type',
        span,
        'uses an array type whose length may have changed',
      );
    if (holder) {
      const { declaration } = holder;
      const source = { kind: 'length', length, ...holder } as const;
      value ??= poly(
        lowering.workspace.addInput(
          `${declaration.name}_length`,
          'long',
          source,
          this.sharingOf(declaration),
        ),
      );
    }
    if (value) lowering.lengths.set(length, value);
    return value;
  }

  /** The variable's value as the loop starts. */
  valueOf(variable: CVariable): Binding & { kind: 'value' } {
    const { name, type } = variable;
    const { workspace } = this.lowering;
    const input = workspace.addInput(
      name,
      scalarFor(type) ?? 'long',
      { kind: 'value', declaration: variable },
      this.sharingOf(variable),
    );
    if (type.kind === 'pointer') workspace.addHostRoot({ name, base: input, pointee: type.target });
    return { kind: 'value', value: read(input) };
  }

  /** The variable itself, or for `result` a copy that the host assigns back, as a memory. */
  memoryOf(variable: CVariable, kind: 'address' | 'result'): HostMemory {
    const { name, type, span } = variable;
    const isCopied =
      type.kind !== 'array' && (kind === 'result' || variable.storage === 'register');
    const source = { kind: isCopied ? 'result' : 'address', declaration: variable } as const;
    const base = this.lowering.workspace.addInput(name, 'long', source, this.sharingOf(variable));
    const isOpenEnded = type.kind === 'array' ? type.length === undefined : hasOpenEnd(type);
    const objectBytes = isOpenEnded ? undefined : bytesOfType(this.lowering, type, span);
    return this.lowering.workspace.addHostRoot({
      name,
      base,
      objectBytes,
      pointee: type.kind === 'array' ? type.element : type,
    });
  }

  privateStorage(variable: CVariable): Binding {
    const { name, type, span } = variable;
    const [sizing, binding] = this.lowering.collect(() =>
      newStorage(this.lowering, name, type, span, this.changes.addressed.has(variable)),
    );
    this.prologue.push(...sizing);
    return binding;
  }

  private sharingOf(variable: CVariable): Input['sharing'] {
    return ownership.isInTeam(this.site) && ownership.isPerThread(this.site, variable)
      ? 'agreed'
      : 'shared';
  }

  private constant(variable: CVariable): Binding | undefined {
    const { initializer, type, span } = variable;
    if (!initializer) return undefined;
    const { unit, definitions = [] } = this.program;
    const isNameable = unit.isVisible(variable, this.site.statement.span);
    const isFixed = isNameable
      ? isConstant(type)
      : keepsFirstValue(variable, [unit, ...definitions]);
    if (!isFixed || initializer.some(({ value }) => constantValue(value) === undefined))
      return undefined;
    const [scalar, value] = [
      scalarFor(type),
      initializer[0] && constantValue(initializer[0].value),
    ];
    if (scalar && value !== undefined && !this.changes.addressed.has(variable)) {
      return { kind: 'value', value: constant(scalar, value) };
    }
    if (
      isNameable ||
      initializer.length > LONGEST_REBUILT_TABLE ||
      (sizeOf(type) ?? Infinity) > 1024
    )
      return undefined;
    const binding = this.privateStorage(variable);
    this.prologue.push(
      ...this.lowering.body(() =>
        initialise(this.lowering, { ...binding, type, span }, initializer),
      ),
    );
    return binding;
  }

  private classify(variable: CVariable, use: Span): Binding {
    const { directive } = this.site.statement;
    const isNamedHere = this.lowering.frame.function === undefined;
    const byDefault = isNamedHere ? ownership.defaultSharing(directive, variable) : 'shared';
    const isListed = (kind: 'private' | 'firstprivate'): boolean =>
      ownership.listedIn(directive, kind).includes(variable);
    const isFirstprivate =
      isListed('firstprivate') || (byDefault === 'firstprivate' && !isListed('private'));
    if (isFirstprivate || isListed('private') || byDefault === 'private') {
      const binding = isFirstprivate
        ? this.threadOwned(variable, true, use)
        : this.privateStorage(variable);
      this.lowering.bindings.set(variable, binding);
      return this.lowering.binding(variable, use);
    }
    if (ownership.isPerThread(this.site, variable)) return this.threadOwned(variable, false, use);
    if (variable.type.volatile) throw volatileAccess(use);
    if (scalarFor(variable.type) && !mayChange(this.changes, variable))
      return this.valueOf(variable);
    return (
      this.sharedTemporary(variable, use) ?? {
        kind: 'memory',
        address: poly(this.memoryOf(variable, 'address').base),
      }
    );
  }

  /** A shared scalar that every iteration sets and then reads was meant to be private. */
  private sharedTemporary(variable: CVariable, use: Span): Binding | undefined {
    const isTemporary =
      scalarFor(variable.type) && firstTouch(this.iteration, variable, true) === 'assigned';
    if (
      !isTemporary ||
      !isReadIn(this.iteration, variable) ||
      isUnderLock(this.iteration, variable)
    )
      return undefined;
    const message = `\`${variable.name}\` is shared, but every iteration assigns and reads it, so threads race on it`;
    const survives = ownership.isAutomatic(variable)
      ? this.survives(variable)
      : !isLoopTemporary(this.program.unit, variable);
    if (survives) throw new Refusal('race', use, `races: ${message}`);
    this.warnings.push({ message: `${message}; the kernel makes it private`, span: use });
    return this.privateStorage(variable);
  }

  private threadOwned(variable: CVariable, isFirstprivate: boolean, use: Span): Binding {
    const { site, program } = this;
    const isScalar = scalarFor(variable.type) !== undefined;
    const survives =
      !isFirstprivate && (ownership.isThreadStatic(variable) || this.survives(variable));
    const isKnown =
      ownership.isInTeam(site) ||
      !ownership.isThreadStatic(variable) ||
      ownership.listedIn(site.statement.directive, 'copyin').includes(variable);
    const storage = { variable, use, survives, hasValue: true, isKnown };
    if (isScalar && !mayChange(this.changes, variable)) {
      const allocation =
        variable.type.kind === 'pointer' && ownership.isPerThread(site, variable)
          ? ownership.soleAllocation(variable, program.unit)
          : undefined;
      const differs =
        allocation !== undefined ||
        !isKnown ||
        ownership.dependsOnThread(site, variable, program.unit);
      if (!differs) return this.valueOf(variable);
      if (variable.type.kind === 'pointer') return this.threadBuffer(storage, allocation);
      const { name, type } = variable;
      const refusal = new Refusal(
        'thread-identity',
        use,
        `reads \`${name}\`, which differs from thread to thread`,
      );
      if (type.kind !== 'integer' || !isKnown) throw refusal;
      const source = { kind: 'value', declaration: variable } as const;
      return {
        kind: 'value',
        value: read(this.addIdentity(name, scalarOf(type, use), source, refusal)),
      };
    }
    const startsAfresh = isScalar ? firstTouch(this.iteration, variable) !== 'read' : false;
    if (
      ownership.isAutomatic(variable) &&
      (startsAfresh ? !survives : !isFirstprivate && !this.isUsedOutside(variable))
    )
      return this.privateStorage(variable);
    const memory = this.memoryOf(variable, 'address');
    this.own({ ...storage, memory, bytes: memory.objectBytes });
    return { kind: 'memory', address: poly(memory.base) };
  }

  /** The memory behind a pointer that differs from thread to thread. */
  private threadBuffer(
    storage: Omit<ThreadStorage, 'memory' | 'bytes'>,
    allocation: ownership.Allocation | undefined,
  ): Binding {
    const { site, program, lowering } = this;
    const binding = this.valueOf(storage.variable);
    const memory =
      binding.value.kind === 'read'
        ? lowering.workspace.roots.get(binding.value.variable)
        : undefined;
    const bytes = allocation?.sizes.reduce<Polynomial | undefined>((product, size) => {
      const factor = unchangedValue(lowering, size, site, program.unit);
      return factor && product?.times(factor.modulo64());
    }, poly(1));
    const survives =
      !allocation || ownership.isFollowedOutside([site], storage.variable, program.unit);
    const hasValue = survives || allocation.isCleared;
    if (memory?.kind === 'host')
      this.own({ ...storage, memory, bytes, survives, hasValue, isKnown: false });
    return binding;
  }

  /** Takes the thread's part of a shared array as its own storage. */
  ownSlot({ refusal, ...slot }: Slot): void {
    const { site, program } = this;
    const { variable } = slot;
    const isLocal = ownership.isAutomatic(variable) && !variable.isParameter;
    const survives = !isLocal || ownership.isFollowedOutside([site], variable, program.unit);
    const isInspected = ownership.isFollowedOutside(program.unit.loops, variable, program.unit);
    this.own({
      ...slot,
      bytes: undefined,
      hasValue: true,
      isKnown: false,
      survives,
      ifLeftOver: isInspected ? refusal : undefined,
    });
  }

  private own(storage: ThreadStorage): void {
    this.owned.push(storage);
    this.lowering.workspace.exclusive.add(storage.memory.base);
  }

  /** Whether the loop may find a value in an automatic variable, or leave one that is used. */
  private isUsedOutside(variable: CVariable): boolean {
    const region = ownership.enclosingRegion(this.site);
    const isReset =
      region &&
      ownership.isInTeam(this.site) &&
      ownership.listedIn(region.directive, 'private').includes(variable);
    const isGiven =
      variable.isParameter ||
      variable.initializer !== undefined ||
      (region !== undefined && clauseReads(region.directive, variable));
    const outside = codeOutside(this.site, isReset ? region : undefined);
    return (isGiven && !isReset) || outside.some((code) => mentionsOf(code).used.has(variable));
  }

  private survives(variable: CVariable): boolean {
    if (!scalarFor(variable.type)) return this.isUsedOutside(variable);
    const isAliased = codeOutside(this.site).some((code) =>
      mentionsOf(code).addressed.has(variable),
    );
    return isAliased || isReadAfter(this.site, variable);
  }
}

function hasOpenEnd(type: CType): boolean {
  const last = type.kind === 'record' ? type.record.layout?.fields.at(-1)?.type : undefined;
  return last?.kind === 'array' && !last.length;
}
