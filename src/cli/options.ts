// What the commands that take C sources have in common.
import { Command } from 'commander';

export function sourceCommand(name: string, description: string): Command {
  return new Command(name)
    .description(description)
    .usage('[options] FILE.c... [-- CFLAGS]')
    .option('--model <file>', 'embed a model from `omp2cl train`')
    .option('--tuning <file>', 'use the schedules from `omp2cl tune`');
}

export function count(amount: number, noun: string, plural = `${noun}s`): string {
  return `${amount} ${amount === 1 ? noun : plural}`;
}
