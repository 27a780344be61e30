// What MPI calls do to the program's memory, by their C bindings in the MPI standard.
//
// A non-blocking call uses its buffer as the blocking one does. The program must then leave the
// buffer alone, but a kernel's inputs may take it back to the device before the message arrives.
// So the calls that complete requests cast doubt on what the device holds.
import type { Expression } from '../../frontend/tree/tree.js';
import { withoutConversions } from '../../openmp/mentions.js';
import { write, type MessageUse, type Uses } from './uses.js';

const message =
  (mode: MessageUse['mode']) =>
  (buffer: number, count: number, datatype: number): MessageUse => ({
    mode,
    buffer,
    count,
    datatype,
  });
const [sent, received] = [message('read'), message('write')];

interface Binding {
  readonly messages?: readonly MessageUse[];
  /** Arguments that point to one result each. */
  readonly results?: readonly number[];
  /** Arguments that point to as many as the first argument says. */
  readonly arrays?: readonly number[];
  /** Buffers whose size depends on the communicator, each with the position of its datatype. */
  readonly spread?: readonly (readonly [number, number])[];
  /** An `MPI_Op`, which may be a function of the program's. */
  readonly operation?: number;
  readonly receives?: boolean;
}

const SEND = [sent(0, 1, 2)];
const RECEIVE = [received(0, 1, 2)];
const REDUCTION = { messages: [sent(0, 2, 3), received(1, 2, 3)], operation: 4 };

const BINDINGS: readonly (readonly [RegExp, Binding])[] = [
  [/^(?:Wtime|Wtick|Barrier)$/, {}],
  [/^Comm_(?:rank|size)$|^Type_size$/, { results: [1] }],
  [/^Get_count$/, { results: [0, 2] }],
  [/^Probe$/, { results: [3] }],
  [/^Iprobe$/, { results: [3, 4] }],
  [/^Cart_shift$/, { results: [3, 4] }],
  [/^(?:S|Ss|Rs)end$/, { messages: SEND }],
  [/^I[sr]?send$/, { messages: SEND, results: [6] }],
  [/^(?:Recv|Irecv)$/, { messages: RECEIVE, results: [6] }],
  [/^Sendrecv$/, { messages: [...SEND, received(5, 6, 7)], results: [11] }],
  [/^Sendrecv_replace$/, { messages: RECEIVE, results: [8] }],
  [/^Bcast$/, { messages: RECEIVE }],
  [/^Ibcast$/, { messages: RECEIVE, results: [5] }],
  [/^(?:Reduce|Allreduce|Scan|Exscan)$/, REDUCTION],
  [/^Iallreduce$/, { ...REDUCTION, results: [6] }],
  [
    /^(?:Gather|Allgather|Scatter|Alltoall)$/,
    {
      spread: [
        [0, 2],
        [3, 5],
      ],
    },
  ],
  [/^Wait$/, { results: [0, 1], receives: true }],
  [/^Test$/, { results: [0, 1, 2], receives: true }],
  [/^Waitall$/, { arrays: [1, 2], receives: true }],
  [/^Testall$/, { arrays: [1, 3], results: [2], receives: true }],
  [/^Waitany$/, { arrays: [1], results: [2, 3], receives: true }],
  [/^Testany$/, { arrays: [1], results: [2, 3, 4], receives: true }],
];

/** After these, memory can change at any MPI call, which the table does not allow for. */
export const UNSEEN_TRANSFERS = /^MPI_(?:Win_(?:create|allocate)|Request_free$)/;

export const isMpiName = (name: string): boolean => name.startsWith('MPI_');

/** MPI's own handles are constants, or addresses of the library's variables. */
export function isPredefined(handle: Expression | undefined): boolean {
  const bare = handle && withoutConversions(handle);
  if (bare?.kind === 'address')
    return bare.operand.kind === 'variable' && bare.operand.variable.storage === 'extern';
  return bare?.kind === 'integer';
}

export function messagePassingUses(name: string, values: readonly Expression[]): Uses | undefined {
  const binding = isMpiName(name) && BINDINGS.find(([names]) => names.test(name.slice(4)));
  if (!binding) return undefined;
  const { messages = [], results = [], arrays = [], spread = [], operation, receives } = binding[1];
  const handles = [...spread.map(([, datatype]) => datatype), operation ?? []].flat();
  if (!handles.every((at) => isPredefined(values[at]))) return undefined;
  const uses = [
    ...results.map((at) => write(at, 'pointee')),
    ...arrays.map((at) => write(at, { countAt: 0 })),
    ...spread.map(([buffer]) => write(buffer, 'unbounded')),
  ];
  return { uses, messages, receives: receives ?? false, keeps: /^MPI_I/.test(name) };
}
