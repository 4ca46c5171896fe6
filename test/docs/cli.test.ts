// Writes docs/cli.md from the commands themselves: npx vitest run test/docs -u
import { expect, test } from 'vitest';
import { COMMANDS } from '../../cli/commands.ts';

const INTRODUCTION = `# The command line

In a checkout, \`npx tqlc\` runs it after \`npm ci\`. Results go to stdout; diagnostics, progress and the summary go to
stderr. The exit status is 0 for success, 1 if the application or its run failed, and 2 for wrong usage.
\`TQLC_DEBUG=1\` adds stack traces. \`APP\` is the application's TQL file, or the name of its stack.

A relative path in a TQL file is looked for beside that file, then in the working directory.

## Feeds and cases

A feed replaces every source, and its clock is virtual. A line with only \`at\` moves the clock, and a line without
\`at\` keeps it. A WAEvent is written as \`{"data": [...], "before": [...], "metadata": {...}}\`.

\`\`\`json
{"at": "2026-03-01T10:00:00Z", "stream": "Readings", "event": {"sensor": "a", "value": 1.5}}
{"at": "2026-03-01T10:05:00Z"}
\`\`\`

A case is a folder with \`app.tql\`, perhaps \`feed.jsonl\` and data files, and \`expected/NAME.jsonl\` for each stream to
compare. \`tqlc test\` compares rows in any order, and doubles to a relative 1e-9.

Printed JSON keeps the fields' names and order. Times are ISO 8601 in UTC, Long and decimal values have every digit,
and bytes are base64.
`;

test('docs/cli.md lists every command and option', async () => {
  const sections = [INTRODUCTION];
  for (const [name, { summary, load }] of COMMANDS) {
    const { operands, options } = (await load()).command;
    const rows = Object.entries(options).map(([option, { value, multiple, summary: meaning }]) => {
      const usage = `--${option} ${value ?? ''}`.trim().replaceAll('|', '\\|');
      return `| \`${usage}\` | ${meaning}${multiple ? '. May be repeated' : ''} |\n`;
    });
    const table = rows.length > 0 ? `\n| Option | Meaning |\n|---|---|\n${rows.join('')}` : '';
    sections.push(`## ${name}\n\n    tqlc ${name} ${operands}\n\n${summary}.\n${table}`);
  }
  await expect(sections.join('\n')).toMatchFileSnapshot('../../docs/cli.md');
});
