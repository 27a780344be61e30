// The residency plan of a unit: the points at which its host code tells the runtime what it does.
import type { Span } from '../../frontend/source/span.js';
import type { FunctionDeclaration, Variable } from '../../frontend/tree/tree.js';
import type { WorksharingLoop } from '../../frontend/tree/unit.js';
import type { Effects } from './terms.js';

/** How a call tells its callee that it may leave data on the device. */
export type Announcement =
  /** A function of this unit that is known to be instrumented. */
  | { readonly kind: 'known'; readonly function: FunctionDeclaration }
  /** A helper of this unit, which makes its own checks and so needs no word. */
  | { readonly kind: 'helper' }
  /** C for a function that the check before the call looks up. It may keep data only if `keeps`. */
  | { readonly kind: 'unknown'; readonly callee: string; readonly keeps: boolean };

/** Every span has a place. A hook comes before those that it encloses. */
export type Hook =
  /** Opens an instrumented function; `span` is its opening brace. */
  | {
      readonly kind: 'enter';
      readonly span: Span;
      readonly function: FunctionDeclaration;

      readonly guarded: readonly Variable[];
    }
  /** A check before a statement. Outside a block, and for `guarded`, it needs braces around both. */
  | {
      readonly kind: 'statement';
      readonly span: Span;
      readonly effects: Effects;
      readonly position: 'in block' | 'among declarations' | 'alone';
      readonly guarded: readonly Variable[];
      /** For a statement that is sure to make one call, and accesses nothing after it. */
      readonly announcement?: Announcement;
    }
  /** After a declaration: its variables leave the device when their scope ends. */
  | { readonly kind: 'guard'; readonly span: Span; readonly guarded: readonly Variable[] }
  /** Before a branch that a check has left out. */
  | { readonly kind: 'catch-up'; readonly span: Span }
  /** Makes every `exit` in a function's body bring data home, those inside macros too. */
  | { readonly kind: 'exits'; readonly span: Span }
  /** Makes a function's name a macro within a statement, to reach its calls inside other macros. */
  | {
      readonly kind: 'intercept';
      readonly span: Span;
      readonly name: string;
      readonly argumentCount: number;
      readonly announcement: Announcement;
      /** Of what the statement does once a call has returned. */
      readonly after: Effects;
      readonly isVoid: boolean;
    }
  | { readonly kind: 'expression'; readonly span: Span; readonly effects: Effects }
  | {
      readonly kind: 'call';
      readonly span: Span;
      readonly announcement: Announcement;
      readonly before: Effects;
      /** Of the expression around the call. Undefined if nothing else there needs ordering against it. */
      readonly after: Effects | undefined;
      readonly isVoid: boolean;
    };

export interface Summary {
  readonly function: FunctionDeclaration;
  readonly effects: Effects;
}

export interface ResidencyPlan {
  /** The loops that may leave their data on the device. */
  readonly keeps: ReadonlySet<WorksharingLoop>;
  readonly hooks: readonly Hook[];
  /** Instrumented functions that code elsewhere, or a pointer, may call. */
  readonly registered: readonly FunctionDeclaration[];
  readonly summaries: readonly Summary[];
}

export const NO_RESIDENCY: ResidencyPlan = {
  keeps: new Set(),
  hooks: [],
  registered: [],
  summaries: [],
};

export function changesNothing({ hooks, registered, summaries }: ResidencyPlan): boolean {
  return hooks.length + registered.length + summaries.length === 0;
}
