import { statSync } from 'node:fs';
import { join } from 'node:path';
import { buildApplication } from '../../compiler/emit/bundle.ts';
import { MANIFEST_FILE } from '../../compiler/emit/manifest.ts';
import { defineCommand } from '../command.ts';
import { COMPILE_OPTIONS, compileOptions, compileOrReport } from '../compiling.ts';
import { print, report } from '../output.ts';

export const command = defineCommand({
  operands: 'FILE...',
  options: {
    out: { value: 'DIR', summary: 'Where to write (default tqlc.out)' },
    kafka: { summary: 'Builds for links on Kafka, instead of Kinesis' },
    ...COMPILE_OPTIONS,
  },
  async run(files, options) {
    const { out = 'tqlc.out' } = options;
    const manifest = buildApplication(
      compileOrReport(files, { ...compileOptions(options), target: 'lambda' }),
      out,
      options.kafka ? 'kafka' : 'kinesis',
    );
    for (const { name, bundle } of manifest.stages)
      report(`${name}: ${Math.ceil(statSync(join(out, bundle, 'index.mjs')).size / 1024)} KB`);
    await print(`${join(out, MANIFEST_FILE)}\n`);
    return 0;
  },
});
