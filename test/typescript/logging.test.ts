import { expect, test } from 'vitest';
import { scratchFolder } from '../support/paths.ts';
import { tqlc } from '../support/processes.ts';

test('what imported code logs stays out of the printed results', async () => {
  const cwd = scratchFolder({
    'app.tql': `IMPORT './own.ts';
      CREATE SOURCE S USING FileReader (wildcard: 'in.csv') PARSE USING DSVParser () OUTPUT TO Raw;
      CREATE CQ Q INSERT INTO Out SELECT noisy(data[0]) AS name FROM Raw;`,
    'own.ts': `console.info('loaded');
      export function noisy(name: string): string { console.log('saw', name); return name; }`,
    'in.csv': 'Ada\n',
  });
  const { stdout, stderr } = await tqlc(['run', 'app.tql', '--print', 'Out'], { cwd });
  expect(stdout).toBe('{"name":"Ada"}\n');
  expect(stderr).toContain('loaded\nsaw Ada\n');
});
