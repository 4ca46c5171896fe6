import { mustRun } from '../../support/processes.ts';
import { cached, modernPython } from './install.ts';

export async function lintTemplate(template: string) {
  const folder = await cached('cfn-lint-1', (into) =>
    mustRun(modernPython(), ['-m', 'pip', 'install', '-q', '--target', into, 'cfn-lint>=1,<2']),
  );
  const main = 'import sys; from cfnlint.runner import main; sys.exit(main())';
  // W3005 is about the DependsOn that CDK itself puts on every function.
  await mustRun(modernPython(), ['-c', main, '--ignore-checks', 'W3005', '--template', template], {
    env: { PYTHONPATH: folder },
  });
}
