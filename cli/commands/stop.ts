import { defineCommand } from '../command.ts';
import { LOCATOR_OPTIONS, openDeployed } from '../locating.ts';
import { stop } from '../operating/control.ts';
import { report } from '../output.ts';

export const command = defineCommand({
  operands: 'APP',
  options: LOCATOR_OPTIONS,
  async run([target], options) {
    const application = await openDeployed(target as string, options);
    await stop(application);
    report(`${application.spec.name} is stopped.`);
    return 0;
  },
});
