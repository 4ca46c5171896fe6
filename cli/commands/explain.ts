import { type Explanation, explain } from '../../compiler/plan/explain.ts';
import { defineCommand } from '../command.ts';
import { COMPILE_OPTIONS, compileOptions, compileOrReport } from '../compiling.ts';
import { counted, print } from '../output.ts';

export const command = defineCommand({
  operands: 'FILE...',
  options: { json: { summary: 'Prints it as JSON' }, ...COMPILE_OPTIONS },
  async run(files, options) {
    const explanation = explain(compileOrReport(files, compileOptions(options)).plan);
    await print(
      `${options.json ? JSON.stringify(explanation, null, 2) : explanationLines(explanation).join('\n')}\n`,
    );
    return 0;
  },
});

function explanationLines({ application, stages, links, guarantees }: Explanation): string[] {
  return [
    `${application}: ${counted(stages.length, 'stage')}, ${counted(links.length, 'link')}`,
    ...stages.flatMap(({ name, lanes, components, state, feeds }) => [
      '',
      `Stage ${name}: ${lanes}`,
      ...links
        .filter((link) => link.name === name)
        .map(
          ({ streams, from }) =>
            `  takes  ${streams.join(', ')} over its link, from ${from.join(', ')}`,
        ),
      `  runs   ${components.join(', ')}`,
      ...state.map(({ component, keeps }) => `  keeps  ${keeps} (${component})`),
      ...(feeds.length > 0 ? [`  feeds  ${feeds.join(', ')}`] : []),
    ]),
    ...(guarantees.length > 0 ? ['', 'Guarantees'] : []),
    ...guarantees.map(({ target, writer, guarantee }) => `  ${target} (${writer}): ${guarantee}`),
  ];
}
