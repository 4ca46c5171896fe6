// Apache Flink's sample messages, and the acceptance cases.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { findCases, runCase } from '../../cli/cases/case.ts';
import { HAS_SHARED, SHARED } from '../support/paths.ts';
import { runTql } from '../support/tql.ts';
import { brief, fileSource, fold } from './support.ts';

const PRODUCTS = `CREATE TYPE Product (id Long KEY, name String, description String, weight Float);
  CREATE STREAM Products OF Product CHANGELOG FROM Raw;`;

function sample(folder: string, name: string) {
  return readFileSync(join(SHARED, 'data', folder, name));
}

function expectedTable(name: string) {
  return JSON.parse(sample('flink-json', 'expected-final-state.json').toString())[name];
}

function read(parser: string, name: string) {
  return runTql(fileSource(`${parser} ()`) + PRODUCTS, {
    files: { 'changes.jsonl': sample('flink-json', name) },
  });
}

describe.skipIf(!HAS_SHARED)('public samples', () => {
  test.each([
    ['DebeziumParser', 'debezium-data-schema-exclude.txt'],
    ['DebeziumParser', 'debezium-data-schema-include.txt'],
    ['DebeziumParser', 'debezium-postgres-data-schema-exclude.txt'],
    ['MaxwellParser', 'maxwell-data.txt'],
  ])('%s makes the expected table of %s', async (parser, name) => {
    const { rows } = await read(parser, name);
    expect(fold(rows('Products'))).toEqual(expectedTable(name));
    expect(rows('exceptions')).toEqual([]);
  });

  test('a delete with no image and no key names REPLICA IDENTITY', async () => {
    const { rows } = await read('DebeziumParser', 'debezium-postgres-data-replica-identity.txt');
    const table = fold(rows('Products'));
    expect(table.slice(0, -1)).toEqual(expectedTable('debezium-postgres-data-schema-exclude.txt'));
    expect(table.at(-1)).toMatchObject({ id: 111, weight: 5.17 });
    expect(rows('exceptions')).toMatchObject([
      { message: expect.stringContaining('inventory.products REPLICA IDENTITY') },
    ]);
  });

  test('Debezium Avro', async () => {
    const folder = 'flink-debezium-avro';
    const files = ['insert', 'update', 'delete'].map((name, index) => [
      `${index}.avro`,
      sample(folder, `debezium-avro-${name}.avro`),
    ]);
    const { rows } = await runTql(
      `CREATE SOURCE Log USING FileReader (directory: '.', wildcard: '*.avro', positionByEOF: false)
      PARSE USING DebeziumParser (SchemaFileName: 'schema.json') OUTPUT TO Raw; ${PRODUCTS}`,
      {
        files: {
          ...Object.fromEntries(files),
          'schema.json': sample(folder, 'debezium-test-schema.json'),
        },
      },
    );
    expect(rows('exceptions')).toEqual([]);
    expect(brief(rows('Products')).map((line) => line.split(',', 2).join())).toEqual([
      'insert 1,lisi',
      'update 1,zhangsan',
      'delete 1,zhangsan',
    ]);
  });

  test('the acceptance cases', async () => {
    const folders = findCases(join(SHARED, 'cases', 'changelog'));
    expect(folders).not.toEqual([]);
    for (const folder of folders)
      for (const mode of [{}, { lanes: 5, faults: 1 }])
        expect(await runCase(folder, mode)).toEqual([]);
  });
});
