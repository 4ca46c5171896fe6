// Aggregates cover the present content of their windows, so a padded row goes when a match comes,
// and comes back when the last match leaves.
import type { Content, Entry } from './content.ts';

/** Whether `test` holds for any entry of the other side that meets the join's condition. */
type AnyMatch = (entry: Entry, test: (match: Entry) => boolean) => boolean;

/** A side of the join, with its changes in the step being handled. */
interface Side {
  readonly content: Content | null;
  readonly added: readonly Entry[];
  readonly removed: readonly Entry[];
}

export interface OuterJoin<Kept extends Side = Side> {
  /** The side whose entries are padded where they have no match. */
  readonly kept: Kept;
  readonly optional: Side;
  readonly anyKept: AnyMatch;
  readonly anyOptional: AnyMatch;
}

/** The older entries of the kept side whose matches are all new. */
export function newlyMatched(join: OuterJoin): Entry[] {
  const isOlder = (match: Entry): boolean => !join.optional.content?.isFresh(match);
  return olderMatches(join, join.optional.added).filter((kept) => !join.anyOptional(kept, isOlder));
}

/** The older entries of the kept side whose last match has left. */
export function newlyUnmatched(join: OuterJoin): Entry[] {
  return olderMatches(join, join.optional.removed).filter(
    (kept) => !join.anyOptional(kept, () => true),
  );
}

function olderMatches({ kept, anyKept }: OuterJoin, changed: readonly Entry[]): Entry[] {
  const found = new Set<Entry>();
  const note = (match: Entry): boolean => {
    if (!kept.content?.isFresh(match)) found.add(match);
    return false;
  };
  for (const entry of changed) anyKept(entry, note);
  return [...found];
}
