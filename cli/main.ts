#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { didYouMean } from '../compiler/suggest.ts';
import { messageOf } from '../runtime/values/errors.ts';
import { columns, helpText, parseCommandLine, UsageError } from './command.ts';
import { COMMANDS } from './commands.ts';
import { print, report } from './output.ts';

const Exit = { ok: 0, failed: 1, usage: 2 } as const;

function overview(): string {
  const rows = [...COMMANDS].map(([name, { summary }]) => [name, summary] as const);
  return `Usage: tqlc COMMAND ...\n\n${columns(rows)}\nRun tqlc COMMAND --help for a command's options.\n`;
}

async function main([name, ...words]: string[]): Promise<number> {
  if (name === undefined) throw new UsageError(`Give a command.\n\n${overview()}`);
  if (name === '--version' || name === '-v') {
    await print(
      `${JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8')).version}\n`,
    );
    return Exit.ok;
  }
  if (['help', '--help', '-h'].includes(name)) {
    if (words[0]) return main([words[0], '--help']);
    await print(overview());
    return Exit.ok;
  }
  const entry = COMMANDS.get(name);
  if (!entry)
    throw new UsageError(
      `There is no command ${name}. ${didYouMean(name, COMMANDS.keys()) ?? 'Run tqlc --help.'}`,
    );
  const { command } = await entry.load();
  if (words.includes('--help') || words.includes('-h')) {
    await print(helpText(name, entry.summary, command));
    return Exit.ok;
  }
  const { operands, options } = parseCommandLine(command, words);
  return command.run(operands, options);
}

process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
// As in `tqlc run ... | head`: the reader has what it wants.
process.stdout.on('error', (error: NodeJS.ErrnoException) =>
  process.exit(error.code === 'EPIPE' ? Exit.ok : Exit.failed),
);

try {
  process.exitCode = await main(process.argv.slice(2));
} catch (error) {
  report(
    process.env.TQLC_DEBUG && error instanceof Error
      ? String(error.stack)
      : `tqlc: ${messageOf(error)}`,
  );
  process.exitCode = error instanceof UsageError ? Exit.usage : Exit.failed;
}
