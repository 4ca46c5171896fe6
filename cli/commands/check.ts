import { checkSyntax, compile } from '../../compiler/compile.ts';
import { diagnosticJson } from '../../compiler/diagnostics.ts';
import { defineCommand } from '../command.ts';
import { COMPILE_OPTIONS, compileOptions, errorCount, reportDiagnostics } from '../compiling.ts';
import { counted, print, report } from '../output.ts';

export const command = defineCommand({
  operands: 'FILE...',
  options: {
    syntax: { summary: 'Stops after parsing' },
    json: { summary: 'Prints the diagnostics as a JSON array' },
    ...COMPILE_OPTIONS,
  },
  async run(files, options) {
    const diagnostics = options.syntax
      ? checkSyntax(files)
      : compile(files, compileOptions(options)).diagnostics;
    const errors = errorCount(diagnostics);
    if (options.json) await print(`${JSON.stringify(diagnostics.map(diagnosticJson), null, 2)}\n`);
    else {
      reportDiagnostics(diagnostics);
      report(
        `${counted(errors, 'error')}, ${counted(diagnostics.filter(({ severity }) => severity === 'warning').length, 'warning')}`,
      );
    }
    return Number(errors > 0);
  },
});
