// What a long run costs, counted in tests of events and not in time.
import { describe, expect, test } from 'vitest';
import { LaneState } from '../../runtime/lane/state.ts';
import { Backlog, type Entry } from '../../runtime/operators/pattern/backlog.ts';
import { Machine } from '../../runtime/operators/pattern/machine.ts';
import { ATTEMPT_EVENTS_MAX, Search } from '../../runtime/operators/pattern/search.ts';
import type { PatternSpec, PatternTree } from '../../runtime/operators/pattern/spec.ts';

const RUN = 3000;
const [A, B] = [0, 1].map((variable): PatternTree => ({ kind: 'event', variable }));
const timer = (millis: number): PatternTree => ({ kind: 'timer', timer: 0, millis });
const repeat = (item: PatternTree, min = 1): PatternTree => ({
  kind: 'repeat',
  item,
  min,
  max: null,
});
const sequence = (...items: PatternTree[]): PatternTree => ({ kind: 'sequence', items });
const either = (...items: PatternTree[]): PatternTree => ({ kind: 'alternation', items });

function searchFor(tree: PatternTree) {
  const state = new LaneState(true);
  const tables = state.tablesOf('Find', 'keyed');
  const seen = { tests: 0, matches: 0, failures: [] as string[] };
  const variables = [...'ab'].map((letter) => ({
    input: 0,
    reads: [],
    test(event: unknown) {
      seen.tests++;
      return event === letter;
    },
  }));
  const machine = new Machine({
    tree,
    variables,
    timerCount: 1,
    running: [],
  } as unknown as PatternSpec);
  const backlog = new Backlog(
    {
      events: tables.queues<Entry>('events'),
      earlier: tables.queues<Entry>('earlier'),
      previousCount: 0,
    },
    'key',
  );
  const host = {
    machine,
    beginsUnprompted: false,
    found: () => seen.matches++,
    fail: (error: unknown) => seen.failures.push(String(error)),
  };
  const search = new Search(host, backlog, undefined);
  let now = 0;
  const feed = (letters: string) => {
    for (const letter of letters) {
      backlog.add([letter, ++now, 0]);
      search.settle(now, false);
      backlog.store();
    }
  };
  return { feed, seen, state, search };
}

describe('a long run that fails takes linear time', () => {
  test.each([
    ['A+ B', sequence(repeat(A), B), 0],
    ['(A+)+ B', sequence(repeat(repeat(A)), B), 0],
    ['(A | A A)* B', sequence(repeat(either(A, sequence(A, A)), 0), B), 0],
    ['(A A A)+ B', sequence(repeat(sequence(A, A, A)), B), 0],
    ['A{20,} B', sequence(repeat(A, 20), B), 0],
    ['A+ B | A', either(sequence(repeat(A), B), A), RUN],
    ['T A+ B, in time', sequence(timer(2 * RUN), repeat(A), B), 0],
    ['T A+ B, out of time again and again', sequence(timer(RUN / 4), repeat(A), B), 0],
  ])('%s', (_, tree, matches) => {
    const { feed, seen, search } = searchFor(tree);
    feed(`${'a'.repeat(RUN)}c`);
    expect(seen.matches).toBe(matches);
    expect(search.isIdle).toBe(true);
    expect(seen.tests).toBeLessThan(40 * RUN);
  });
});

test('a commit writes the new events of a partial match, and nothing for an idle key', () => {
  const { feed, state } = searchFor(sequence(repeat(A), B));
  feed('cbc');
  expect(state.hasChanges).toBe(false);
  feed('a'.repeat(RUN));
  expect(state.takeChanges(1).length).toBeGreaterThan(RUN);
  feed('a');
  expect(state.takeChanges(2).length).toBeLessThan(60);
  feed('b');
  expect([...state.cells()]).toEqual([]);
});

test('a partial match past its limit is given up once, and matching goes on', () => {
  const { feed, seen } = searchFor(sequence(repeat(A), B));
  feed(`${'a'.repeat(ATTEMPT_EVENTS_MAX)}b`);
  expect(seen).toMatchObject({ matches: 1, failures: [] });
  feed(`${'a'.repeat(ATTEMPT_EVENTS_MAX + 10)}b`);
  expect(seen).toMatchObject({
    matches: 2,
    failures: [expect.stringContaining('limit of 100000 events')],
  });
});
