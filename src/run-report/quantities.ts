// Numbers as people read them. A no-break space keeps each beside its unit.

const significant = (value: number): string =>
  value >= 99.95 ? value.toFixed(0) : value.toFixed(value >= 9.995 ? 1 : 2);

export function duration(seconds: number): string {
  if (seconds <= 0) return '0';
  if (seconds >= 0.9995) return `${significant(seconds)}\u00a0s`;
  if (seconds >= 0.9995e-3) return `${significant(seconds * 1e3)}\u00a0ms`;
  return `${significant(seconds * 1e6)}\u00a0µs`;
}

export function byteSize(bytes: number): string {
  const units = ['bytes', 'kB', 'MB', 'GB', 'TB'];
  const power = Math.min(units.length - 1, Math.floor(Math.log10(Math.max(bytes, 1)) / 3));
  return `${power === 0 ? bytes : significant(bytes / 1000 ** power)}\u00a0${units[power]}`;
}

export function percent(fraction: number): string {
  if (fraction > 0 && fraction < 0.0005) return '<0.1%';
  return `${(100 * fraction).toFixed(fraction >= 0.0995 || fraction === 0 ? 0 : 1)}%`;
}

export const factor = (ratio: number): string =>
  `${ratio.toFixed(ratio >= 99.5 ? 0 : ratio >= 1.995 ? 1 : 2)}×`;

export const grouped = (amount: number): string => amount.toLocaleString('en-US');

export const counted = (amount: number, noun: string, plural = `${noun}s`): string =>
  `${grouped(amount)} ${amount === 1 ? noun : plural}`;
