import type { Command } from './command.ts';

export interface CommandEntry {
  readonly summary: string;
  /** Each command is loaded only when it is run, so that none pays for another's libraries. */
  load(): Promise<{ command: Command }>;
}

export const COMMANDS: ReadonlyMap<string, CommandEntry> = new Map<string, CommandEntry>([
  [
    'check',
    { summary: 'Reports every error in an application', load: () => import('./commands/check.ts') },
  ],
  [
    'explain',
    {
      summary: 'Shows its stages, links, keys, state, guarantees and cost',
      load: () => import('./commands/explain.ts'),
    },
  ],
  ['run', { summary: 'Runs it on this machine', load: () => import('./commands/run.ts') }],
  [
    'test',
    {
      summary: 'Runs case folders, and compares their rows with the expected ones',
      load: () => import('./commands/test.ts'),
    },
  ],
  [
    'build',
    { summary: 'Writes its bundles and manifest', load: () => import('./commands/build.ts') },
  ],
  [
    'query',
    {
      summary: 'Runs a SELECT over its stores, here or deployed',
      load: () => import('./commands/query.ts'),
    },
  ],
  [
    'console',
    {
      summary: 'Shows its flow, stores, alerts and exceptions in a browser',
      load: () => import('./commands/console.ts'),
    },
  ],
]);
