import { posix } from 'node:path';
import type { ObjectStore } from '../../lane/ports.ts';

/** The files that one path's records go to: `stem`, then a number, then `extension`. */
export type Series = readonly [stem: string, extension: string];

/**
 * The files of this series that are already there. Only numbers that run on from the first count,
 * so that `sales.2026.csv` is not taken for a file of `sales.csv`.
 */
export async function earlierFiles(
  store: ObjectStore,
  [stem, extension]: Series,
  numberAt: (count: number) => string,
): Promise<string[]> {
  const listed = await store.list(`${stem}.`).catch((error: Error) => {
    // Leave to write to a bucket need not include leave to list it.
    if (error.name === 'AccessDenied') return [];
    throw error;
  });
  const keys = new Set(listed.map(({ key }) => key));
  const first = `${numberAt(0)}${extension}`;
  const lanePrefixes = [...keys]
    .filter((key) => key.endsWith(`.${first}`))
    .map((key) => key.slice(0, -first.length))
    .filter((prefix) => /^\.((\d{1,3}|shardId-\d+)\.)?$/.test(prefix.slice(stem.length)));
  return lanePrefixes.flatMap((prefix) => {
    const files: string[] = [];
    const next = (): string => prefix + numberAt(files.length) + extension;
    while (keys.has(next())) files.push(next());
    return files;
  });
}

export function describeFiles(store: ObjectStore, files: readonly string[]): string {
  const others = files.length > 1 ? ` and ${files.length - 1} more` : '';
  return `${posix.basename(files[0] as string)}${others} in ${store.location}`;
}
