// Tidying up when the process ends, by Ctrl-C too.

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const actions = new Set<() => void>();
let listening = false;

function tidy(): void {
  for (const action of [...actions].reverse()) action();
  actions.clear();
}

function interrupt(signal: NodeJS.Signals): void {
  // Whoever else listens decides whether the process ends.
  if (process.listenerCount(signal) > 1) return;
  tidy();
  process.off(signal, interrupt);
  process.kill(process.pid, signal);
}

/** Returns a function that withdraws the action. */
export function atExit(action: () => void): () => void {
  if (!listening) {
    listening = true;
    process.on('exit', tidy);
    for (const signal of SIGNALS) process.on(signal, interrupt);
  }
  actions.add(action);
  return () => actions.delete(action);
}
