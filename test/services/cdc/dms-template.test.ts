import { join } from 'node:path';
import { App, Stack } from 'aws-cdk-lib';
import { Template } from 'aws-cdk-lib/assertions';
import { Vpc } from 'aws-cdk-lib/aws-ec2';
import { expect, test } from 'vitest';
import { TqlApplication } from '../../../infra/index.ts';
import { scratchFolder } from '../../support/paths.ts';
import { lintTemplate } from '../support/cfn-lint.ts';

async function synthesise(reader: string, inVpc: boolean) {
  const folder = scratchFolder({
    'app.tql': `CREATE SOURCE Log USING ${reader} OUTPUT TO Changes;
      CREATE TARGET Shown USING SysOut (name: 'c') INPUT FROM Changes;`,
  });
  const app = new App({ outdir: join(folder, 'out') });
  const stack = new Stack(app, 'Shop');
  const vpc = inVpc ? new Vpc(stack, 'Vpc') : undefined;
  new TqlApplication(stack, 'App', { tql: join(folder, 'app.tql'), vpc });
  const template = Template.fromStack(stack);
  await lintTemplate(app.synth().getStackByName('Shop').templateFullPath);
  const [task] = Object.values(template.findResources('AWS::DMS::ReplicationTask'));
  const rules = JSON.parse(task.Properties.TableMappings).rules.map(
    (rule) => `${rule['rule-action']} ${Object.values(rule['object-locator']).join(' ')}`,
  );
  return { template, task: task.Properties, rules };
}

test('OracleReader becomes a DMS task whose stream invokes the stage', async () => {
  const { template, task, rules } = await synthesise(
    `OracleReader (ConnectionURL: '203.0.113.49:1521/shop', Username: 'tqlc', Password: '[[shop.password]]',
      Tables: 'pdb.shop.%; shop."Mixed"', ExcludedTables: 'shop.old_%', SupportPDB: true, StartSCN: '6916533')`,
    false,
  );
  expect(task).toMatchObject({ MigrationType: 'cdc', CdcStartPosition: '6916533' });
  expect(rules).toEqual(['include SHOP %', 'include SHOP Mixed', 'exclude SHOP OLD[_]%']);
  template.hasResourceProperties('AWS::DMS::Endpoint', {
    EngineName: 'oracle',
    ServerName: '203.0.113.49',
    DatabaseName: 'shop',
    Password: '{{resolve:secretsmanager:shop.password:SecretString:::}}',
    OracleSettings: { UseLogminerReader: false, UseBFile: true },
  });
  const [stream] = Object.keys(template.findResources('AWS::Kinesis::Stream'));
  const arn = { 'Fn::GetAtt': [stream, 'Arn'] };
  template.hasResourceProperties('AWS::DMS::Endpoint', {
    KinesisSettings: { StreamArn: arn, IncludeNullAndEmpty: true, IncludeControlDetails: true },
  });
  template.hasResourceProperties('AWS::Lambda::EventSourceMapping', { EventSourceArn: arn });
  expect(JSON.stringify(template.findResources('AWS::Lambda::Function'))).toContain(stream);
});

test("MSSQLReader's task loads the tables first, from inside the application's VPC", async () => {
  const { template, task, rules } = await synthesise(
    `MSSQLReader (ConnectionURL: '203.0.113.49:1433;encrypt=true', DatabaseName: 'shop',
      Username: '[[shop.user]]', Password: '[[shop.password]]', Tables: 'dbo.*', InitialSnapshot: true)`,
    true,
  );
  expect([task.MigrationType, ...rules]).toEqual(['full-load-and-cdc', 'include dbo %']);
  template.hasResourceProperties('AWS::DMS::Endpoint', {
    EngineName: 'sqlserver',
    SslMode: 'require',
  });
  template.hasResourceProperties('AWS::DMS::ReplicationInstance', { PubliclyAccessible: false });
  template.resourceCountIs('AWS::DMS::ReplicationSubnetGroup', 1);
});
