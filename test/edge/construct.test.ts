import { join } from 'node:path';
import { App, Stack } from 'aws-cdk-lib';
import { Match, Template } from 'aws-cdk-lib/assertions';
import { User } from 'aws-cdk-lib/aws-iam';
import { expect, test } from 'vitest';
import { TqlApplication } from '../../infra/index.ts';
import { scratchFolder } from '../support/paths.ts';

const TQL = `
  CREATE SOURCE Db USING DatabaseReader (
    ConnectionURL: 'jdbc:postgresql://localhost/shop', Username: 'me', Password: '[[shop.password]]', Tables: 'public.t'
  ) OUTPUT TO Changes;
  CREATE SOURCE Hook USING HTTPReader () PARSE USING DSVParser () OUTPUT TO Raw;`;

test("a URL is behind IAM, and only the agent may read its source's secret", () => {
  const folder = scratchFolder({ 'app.tql': TQL });
  const stack = new Stack(new App({ outdir: join(folder, 'out') }), 'Shop');
  const application = new TqlApplication(stack, 'App', {
    tql: join(folder, 'app.tql'),
    agents: ['db'],
  });
  const user = new User(stack, 'Agent');
  application.grantAgent('Db', user);
  expect(() => application.grantAgent('Hook', user)).toThrow('not in the agents prop');

  const template = Template.fromStack(stack);
  template.hasResourceProperties('AWS::Lambda::Url', { AuthType: 'AWS_IAM' });
  template.hasResourceProperties('AWS::CloudWatch::Alarm', {
    AlarmDescription: Match.stringLikeRegexp('agent of Db is silent'),
  });
  const policies = Object.entries(template.findResources('AWS::IAM::Policy'));
  const actionsOf = (owner: string) =>
    policies
      .filter(([id]) => id.startsWith(owner))
      .flatMap(([, { Properties }]) =>
        Properties.PolicyDocument.Statement.flatMap(({ Action }) => Action),
      );
  expect(actionsOf('Agent')).toEqual([
    'cloudformation:ListStackResources',
    'lambda:InvokeFunction',
    'secretsmanager:GetSecretValue',
  ]);
  expect(actionsOf('AppStagesDb')).toContain('dynamodb:PutItem');
  expect(actionsOf('AppStagesDb')).not.toContain('secretsmanager:GetSecretValue');
  expect(
    actionsOf('AppStagesHookEndpoint').filter((action) => !action.startsWith('logs:')),
  ).toEqual(['s3:PutObject']);
});
