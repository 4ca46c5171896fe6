import { expect, test } from 'vitest';
import { openRegistry, type SchemaRegistry } from '../../runtime/formats/avro/registry.ts';
import { HaltError } from '../../runtime/values/errors.ts';
import { startReceiver } from '../alerts/support.ts';

function registryAt(schemaRegistryURL: string): SchemaRegistry {
  return openRegistry({ schemaRegistryURL }, { sleep: async () => {} }) as SchemaRegistry;
}

test('a service that answers 200 and is no registry halts the lane', async () => {
  const registry = registryAt((await startReceiver({ body: '{"ok":true}' })).url);
  for (const call of [
    () => registry.schema(1),
    () => registry.register('s', '"long"'),
    () => registry.versions('s').next(),
  ]) {
    const error = await call().catch((caught) => caught);
    expect(error).toBeInstanceOf(HaltError);
    expect(error.message).toContain('is that the address of its API?');
  }
});

test("a password in the registry's address may have a bare percent sign", async () => {
  const { url, requests } = await startReceiver({ body: '{"id":4}' });
  await registryAt(url.replace('//', '//me:a%40b%@')).register('s', '"long"');
  expect(requests[0].authorization).toBe(`Basic ${btoa('me:a@b%')}`);
});
