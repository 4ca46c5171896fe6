// The record of which exceptions have been replayed. The store keeps them, and listings leave them out.
import type { StateStore, StoragePorts } from '../lane/ports.ts';
import { pack, unpack, versionName } from '../lane/stored.ts';

/** Not a lane: its segments list the exceptions' ids. */
const REPLAYED = '(replayed)/0';

export async function readReplayed(state: StateStore): Promise<ReadonlySet<string>> {
  const lists = await state.readSegments(REPLAYED, '');
  return new Set(
    lists.flatMap(({ body }) => unpack<string[]>(body, 'A list of replayed exceptions')),
  );
}

export function noteReplayed(
  { state, uniqueName }: StoragePorts,
  ids: readonly string[],
): Promise<void> {
  return state.writeSegments(REPLAYED, [
    { name: `${versionName(Date.now())}-${uniqueName()}`, body: pack(ids) },
  ]);
}
