// The common forms of a query get code that keeps no rows. Any other is built by general.ts.

import { unreachable } from '../../../runtime/values/errors.ts';
import { type Checked, fingerprint, overOneEvent, slotsOf } from '../../analysis/checked.ts';
import type { Aggregation, Block, QueryNode, Window } from '../../analysis/query/nodes.ts';
import { formOf } from '../../plan/query-form.ts';
import { literalCode, objectCode } from '../code.ts';
import { eventCode } from '../expressions.ts';
import type { NodeEmitter } from '../node-emitter.ts';
import { emitGeneralQuery } from './general.ts';
import { JoinEmitter } from './joins.ts';
import {
  aggregateCode,
  aggregationCode,
  argumentCode,
  batchRulesCode,
  contributionCode,
  windowArguments,
} from './parts.ts';

export function emitQuery(node: QueryNode, emitter: NodeEmitter): string[] {
  const { block } = node;
  const form = formOf(block);
  switch (form.kind) {
    case 'rowByRow':
      return [emitRowByRow(block, form.slot, emitter)];
    case 'batchTotals':
      return [emitBatchTotals(block, form.aggregation, form.window, form.slot, emitter)];
    case 'slidingTotals':
      return [emitSlidingTotals(block, form.aggregation, form.window, form.slot, emitter)];
    case 'general':
      return emitGeneralQuery(node, emitter);
    default:
      return unreachable(form);
  }
}

function emitRowByRow(block: Block, slot: number, emitter: NodeEmitter): string {
  const join = new JoinEmitter(block, '', [], emitter);
  return emitter.arrow([eventCode(slot)], (body) =>
    join.lines(slot, body, () => [`${emitter.outputs[0]}(${body.value(block.output)});`]),
  );
}

/** For each expression, whether it is a key of the window in `slot`. */
function areWindowKeys(expressions: readonly Checked[], window: Window, slot: number): boolean[] {
  const keys = window.keys.map(fingerprint);
  return expressions.map(
    (expression) =>
      slotsOf(expression).size === 1 &&
      slotsOf(expression).has(slot) &&
      keys.includes(fingerprint(overOneEvent(expression))),
  );
}

function emitBatchTotals(
  block: Block,
  aggregation: Aggregation,
  window: Window,
  slot: number,
  emitter: NodeEmitter,
): string {
  const { groupBy, aggregates } = aggregation;
  const hasOneGroup = areWindowKeys(groupBy, window, slot).every(Boolean);
  const join = new JoinEmitter(block, '', [], emitter);
  const totals = emitter.module.names.fresh('totals');
  const accumulate = emitter.arrow([eventCode(slot), 'batch', 'key'], (body) =>
    join.lines(slot, body, () => [
      ...aggregates.map(
        (aggregate, index) => `const value${index} = ${argumentCode(aggregate, body)};`,
      ),
      `const states = ${hasOneGroup ? `${totals}.ofBatch(batch)` : `${totals}.ofGroup(key, ${body.key(groupBy)})`};`,
      ...aggregates.map(
        (aggregate, index) =>
          `states[${index}] = ${aggregateCode(aggregate, emitter)}.add(states[${index}], value${index});`,
      ),
    ]),
  );
  const spec = objectCode({
    name: literalCode(window.name),
    aggregation: aggregationCode(block, aggregation, emitter),
    add: accumulate,
    finishBatch: batchRulesCode(block, emitter),
    emit: emitter.outputs[0],
  });
  emitter.lines.push(
    `const ${totals} = new ${emitter.use('operators/batch-totals', 'BatchTotals')}(scope, ${spec});`,
  );
  const jumping = emitter.declare(
    'window',
    `new ${emitter.use('operators/jumping-window', 'JumpingWindow')}(${windowArguments(window, emitter)}, ${totals})`,
  );
  return `(event) => ${jumping}.accept(event)`;
}

function emitSlidingTotals(
  block: Block,
  aggregation: Aggregation,
  window: Window,
  slot: number,
  emitter: NodeEmitter,
): string {
  const join = new JoinEmitter(block, '', [], emitter);
  const grouped = aggregation.groupBy.filter(
    (_, index) => areWindowKeys(aggregation.groupBy, window, slot)[index],
  );
  const spec = objectCode({
    aggregation: aggregationCode(block, aggregation, emitter),
    contribute: emitter.arrow([eventCode(slot)], (body) => [
      'const contributions = [];',
      ...join.lines(slot, body, () => [
        `contributions.push(${contributionCode(aggregation, body)});`,
      ]),
      'return contributions;',
    ]),
    groupsSpanKeys: literalCode(
      new Set(grouped.map(fingerprint)).size < new Set(window.keys.map(fingerprint)).size,
    ),
    slides: literalCode(window.slide !== null),
    istream: literalCode(block.istream),
    finishBatch: batchRulesCode(block, emitter),
    emit: emitter.outputs[0],
  });
  const totals = `new ${emitter.use('operators/sliding-totals', 'SlidingTotals')}(scope, ${spec})`;
  const sequence = `new ${emitter.use('operators/content', 'Sequence')}()`;
  const sliding = emitter.declare(
    'window',
    `new ${emitter.use('operators/sliding-window', 'SlidingWindow')}(${windowArguments(window, emitter)}, ${sequence}, ${totals})`,
  );
  return `(event) => ${sliding}.accept(event)`;
}
