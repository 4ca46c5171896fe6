import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Deque } from '../../runtime/values/deque.ts';

test('a deque holds what an array would, as it grows, wraps and shrinks', () => {
  const step = fc.tuple(fc.constantFrom('push', 'dropOldest', 'dropNewest'), fc.nat(150));
  fc.assert(
    fc.property(fc.array(step, { maxLength: 40 }), (steps) => {
      const deque = new Deque<number>();
      const model: number[] = [];
      let next = 0;
      for (const [action, count] of steps) {
        if (action === 'push') {
          for (const end = next + count; next < end; next++) {
            deque.push(next);
            model.push(next);
          }
        } else if (action === 'dropOldest') deque.dropOldest(model.splice(0, count).length);
        else if (model.pop() !== undefined) deque.dropNewest();
        expect(deque.slice(0)).toEqual(model);
      }
    }),
    { seed: 1, numRuns: 50 },
  );
});
