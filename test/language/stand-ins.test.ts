// Files that stand in, under --input, for readers that take no parser.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../support/paths.ts';
import { runTql } from '../support/tql.ts';

test('documents, plain rows and whole events stand in for their readers', async () => {
  const folder = scratchFolder({
    Mongo: '{"_id": "a", "item": 1}',
    Oracle: '{"ID": 1}\n{"data": {"ID": 2}, "metadata": {"OperationName": "DELETE"}}',
    Items: '{"name": "pen", "id": 1}',
  });
  const inputs = Object.fromEntries(
    ['Mongo', 'Oracle', 'Items'].map((name) => [name, join(folder, name)]),
  );
  const { rows } = await runTql(
    `CREATE SOURCE Mongo USING Global.MongoDBReader (collections: 'shop.orders') OUTPUT TO Documents;
     CREATE SOURCE Oracle USING OracleReader (Tables: 'SHOP.ITEMS') OUTPUT TO Changes;
     CREATE TYPE Item (id Integer KEY, name String);
     CREATE CACHE Items USING DatabaseReader (Query: 'SELECT * FROM items') QUERY (keytomap: 'id') OF Item;
     CREATE CQ Name INSERT INTO Named
     SELECT d.data.get('_id').textValue() AS id, i.name FROM Documents d, Items i WHERE i.id = d.data.get('item');
     CREATE CQ Read INSERT INTO Seen
     SELECT GETDATA(c, 'id') AS id, META(c, 'OperationName') AS operation FROM Changes c;`,
    { folder, compile: { inputs } },
  );
  expect(rows('Named')).toEqual([{ id: 'a', name: 'pen' }]);
  expect(rows('Seen')).toEqual([
    { id: 1, operation: '' },
    { id: 2, operation: 'DELETE' },
  ]);
});
